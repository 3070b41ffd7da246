// Returns what is wrong with the screen: what does not fit, has no name, or is hard to read.
(() => {
  const faults = new Set();
  const describe = (element) =>
    `<${element.localName} class="${element.getAttribute("class") ?? ""}"> ${element.textContent.slice(0, 30)}`;

  // Painting the layers gives the colour that the eye meets, whatever their syntax.
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const known = new Map();
  const luminance = (layers) => {
    if (known.has(layers.join())) return known.get(layers.join());
    for (const layer of layers) {
      canvas.fillStyle = layer;
      canvas.fillRect(0, 0, 1, 1);
    }
    const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data].map((v) =>
      v <= 10 ? v / 3294.6 : ((v / 255 + 0.055) / 1.055) ** 2.4,
    );
    known.set(layers.join(), 0.2126 * r + 0.7152 * g + 0.0722 * b);
    return known.get(layers.join());
  };
  const backgrounds = (element) =>
    element ? [...backgrounds(element.parentElement), getComputedStyle(element).backgroundColor] : [];

  if (luminance(backgrounds(document.body)) < 0.5 !== matchMedia("(prefers-color-scheme: dark)").matches)
    faults.add("the page ignores the colour scheme");
  for (const element of [document.documentElement, ...document.querySelectorAll("dialog, dialog .body, .card")]) {
    if (element.scrollWidth > element.clientWidth) faults.add(`too wide: ${describe(element)}`);
  }
  for (const element of document.body.querySelectorAll("*")) {
    if (!element.checkVisibility()) continue;
    if (
      element.matches("a, button, input, select, progress") &&
      !(element.ariaLabel || element.labels?.length || element.textContent.trim())
    ) {
      faults.add(`no name: ${describe(element)}`);
    }
    if ([...element.childNodes].some((node) => node instanceof Text && node.data.trim())) {
      const behind = backgrounds(element);
      const [dark, light] = [luminance(behind), luminance([...behind, getComputedStyle(element).color])].sort((a, b) => a - b);
      // WCAG 2's level AA.
      if ((light + 0.05) / (dark + 0.05) < 4.5) faults.add(`too faint: ${describe(element)}`);
    }
  }
  return [...faults];
})();
