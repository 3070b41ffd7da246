// Turns the API's values into words.

/**
 * @param {number} n
 * @param {string} [locale]
 */
export function bytes(n, locale) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  let unit = 0;
  for (; n >= 1024 && unit < units.length - 1; unit++) n /= 1024;
  return `${n.toLocaleString(locale, { maximumFractionDigits: n < 100 ? 1 : 0 })} ${units[unit]}`;
}

/**
 * @param {number} n
 * @param {string} noun
 */
export function count(n, noun) {
  return `${n.toLocaleString()} ${noun}${n === 1 ? "" : "s"}`;
}

/**
 * Says a length of time exactly, in the largest unit that divides it.
 * @param {number} seconds
 */
export function period(seconds) {
  const [unit, length] = Object.entries({ day: 86400, hour: 3600, minute: 60 }).find(
    ([, n]) => seconds > 0 && seconds % n === 0,
  ) ?? ["second", 1];
  return `${seconds / length} ${unit}${seconds === length ? "" : "s"}`;
}

/** @param {string} time */
export function moment(time) {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/** @param {string} time */
export function relative(time) {
  const minutes = (Date.parse(time) - Date.now()) / 60_000;
  const words = new Intl.RelativeTimeFormat("en", { numeric: "auto" });
  if (Math.abs(minutes) < 1) return minutes > 0.1 ? "in a moment" : "just now";
  if (Math.abs(minutes) < 60) return words.format(Math.round(minutes), "minute");
  if (Math.abs(minutes) < 24 * 60) return words.format(Math.round(minutes / 60), "hour");
  if (Math.abs(minutes) < 14 * 24 * 60) return words.format(Math.round(minutes / 24 / 60), "day");
  return new Date(time).toLocaleDateString(undefined, { dateStyle: "medium" });
}

/**
 * Makes visible the characters by which a name could pose as another.
 * @param {string} text
 */
export function label(text) {
  return text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, "\ufffd");
}

/**
 * Says how a file is best shown.
 * @param {import("./api.js").StoredFile} file
 */
export function kind({ mimeType, fileName }) {
  if (/^application\/(x-ndjson|jsonl)$/.test(mimeType) || /\.(ndjson|jsonl)$/i.test(fileName)) return "log";
  if (mimeType === "application/pdf") return "pdf";
  if (mimeType.startsWith("image/")) return "image";
  if (mimeType.startsWith("video/")) return "video";
  if (mimeType.startsWith("audio/")) return "audio";
  return /^text\/|[/+-](json|xml|yaml|toml|javascript|sh|sql)$/.test(mimeType) ? "text" : "other";
}

/**
 * Names a media type as people do, where it can.
 * @param {string} type
 */
export function typeName(type) {
  /** @type {[RegExp, string][]} */
  const names = [
    [/^application\/(x-ndjson|jsonl)$/, "Log"],
    [/wordprocessingml|msword|opendocument\.text/, "Document"],
    [/spreadsheet|ms-excel/, "Spreadsheet"],
    [/presentation|ms-powerpoint/, "Presentation"],
    [/^text\/plain$/, "Text"],
    [/^text\/markdown$/, "Markdown"],
    [/^application\/octet-stream$/, "Binary"],
    [/^audio\/mpeg$/, "MP3 audio"],
  ];
  const known = names.find(([pattern]) => pattern.test(type));
  const [, family, format] = /^(\w+)\/(?:x-)?(\w{2,4})(?:\+xml)?$/.exec(type) ?? [];
  if (known || !format) return known?.[1] ?? type;
  return format.toUpperCase() + (["image", "audio", "video"].includes(family) ? ` ${family}` : "");
}

/** @param {unknown} error */
export function reason(error) {
  return error instanceof Error ? error.message : String(error);
}
