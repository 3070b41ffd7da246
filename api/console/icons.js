import { svg } from "./dom.js";

const sheet = "M7 3h7l5 5v11a2 2 0 0 1-2 2H7a2 2 0 0 1-2-2V5a2 2 0 0 1 2-2zM14 3v5h5";
const frame = "M6 4h12a2 2 0 0 1 2 2v12a2 2 0 0 1-2 2H6a2 2 0 0 1-2-2V6a2 2 0 0 1 2-2z";
const ring = "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18z";

const outlines = {
  other: sheet,
  text: `${sheet}M9 13h6M9 17h4`,
  pdf: `${sheet}M9 17v-5h2.5a1.5 1.5 0 0 1 0 3H9`,
  image: `${frame}M4 17l5-5 7 8M14 17l3-3 3 3M15 9h.01`,
  video: `${frame}M10 9v6l5-3z`,
  audio: "M5 10v4M8.5 7v10M12 4v16M15.5 8v8M19 11v2",
  log: "M3 12h4l3-7 4 14 3-7h4",
  files: "M3 7a2 2 0 0 1 2-2h4l2 3h8a2 2 0 0 1 2 2v7a2 2 0 0 1-2 2H5a2 2 0 0 1-2-2z",
  usage: `${ring}M12 3v9l7 5`,
  keys: "M8 12a4 4 0 1 0 0 8 4 4 0 0 0 0-8zM11 13l9-9M16 8l3 3",
  reference: "M8 8l-4 4 4 4M16 8l4 4-4 4M13.5 5l-3 14",
  settings: "M4 7h9M17 7h3M4 17h3M11 17h9M15 5a2 2 0 1 0 0 4 2 2 0 0 0 0-4zM9 15a2 2 0 1 0 0 4 2 2 0 0 0 0-4z",
  webhooks: "M13 3L5 14h6l-1 7 9-11h-6z",
  grid: "M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z",
  move: "M4 12h12M12 7l5 5-5 5M20 5v14",
  rename: "M4 20l1-4L16 5l3 3L8 19zM14 7l3 3",
  restore: "M4 12a8 8 0 1 0 3-6.2M6 2v5h5",
  globe: `${ring}M3 12h18M12 3c-5 5-5 13 0 18M12 3c5 5 5 13 0 18`,
  search: "M11 4a7 7 0 1 0 0 14 7 7 0 0 0 0-14zM16 16l5 5",
  upload: "M12 15V4M7 9l5-5 5 5M5 20h14",
  download: "M12 4v11M7 10l5 5 5-5M5 20h14",
  link: "M9 15l6-6M11 6l1-1a5 5 0 0 1 7 7l-1 1M13 18l-1 1a5 5 0 0 1-7-7l1-1",
  trash: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13M10 11v5M14 11v5",
  copy: "M9 9h11v11H9zM5 15H4V4h11v1",
  close: "M6 6l12 12M18 6L6 18",
  plus: "M12 5v14M5 12h14",
  left: "M14 6l-6 6 6 6",
  right: "M10 6l6 6-6 6",
  swap: "M8 9l4-4 4 4M8 15l4 4 4-4",
  refresh: "M20 12a8 8 0 1 1-3-6.2M18 2v5h-5",
  theme: `${ring}M12 3v18M12 8h8M12 12h9M12 16h8`,
  leave: "M10 4H5v16h5M10 12h10M16 8l4 4-4 4",
};

/** @typedef {keyof typeof outlines} IconName */

/** @param {IconName} name */
export function icon(name) {
  return svg("svg", { class: "icon", viewBox: "0 0 24 24", "aria-hidden": "true" }, svg("path", { d: outlines[name] }));
}
