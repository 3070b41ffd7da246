// Usage: node formdata.mjs URL FILE…
// Prints the answer to each upload.
import { openAsBlob } from "node:fs";
import { basename } from "node:path";
import process from "node:process";

const [url, ...paths] = process.argv.slice(2);
for (const path of paths) {
  const body = new globalThis.FormData();
  body.append("file", await openAsBlob(path), basename(path));
  const response = await globalThis.fetch(url, { method: "POST", body });
  process.stdout.write(await response.text());
}
