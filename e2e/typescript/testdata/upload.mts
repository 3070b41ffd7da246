// Uploads a file, finds it by its checksum and prints its id.
// Usage: node upload.mjs URL KEY
import createClient from "openapi-fetch";
import type { components, paths } from "./cubby.js";

declare const process: { argv: string[] };

const [baseUrl, key] = process.argv.slice(2);
const cubby = createClient<paths>({ baseUrl, headers: { "x-api-key": key, "x-tenant-id": "acme", "x-user-id": "alice" } });

const content = "Grüße from TypeScript\n";
const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(content));
const sha256 = Array.from(new Uint8Array(digest), (byte) => byte.toString(16).padStart(2, "0")).join("");
const lookUp = () => cubby.GET("/api/v1/files/checksum/{sha256}", { params: { path: { sha256 } } });

const before = await lookUp();
if (before.error?.code !== "FILE_NOT_FOUND") throw new Error(`the first lookup answered ${before.response.status}`);

const upload = await cubby.POST("/api/v1/files", {
  params: { header: { "x-file-name": encodeURIComponent("Grüße.txt"), "x-checksum-sha256": sha256 } },
  body: content,
  bodySerializer: (body) => body, // the default would send it as JSON
});
if (upload.error) throw new Error(upload.error.message);

const after = await lookUp();
if (after.error) throw new Error(after.error.message);
const file: components["schemas"]["File"] = after.data.file;
if (file.objectId !== upload.data.file.objectId || file.fileName !== "Grüße.txt")
  throw new Error(`the lookup found ${JSON.stringify(file)}`);
console.log(file.objectId);

// Never called: the compiler must refuse each of these, or the types say nothing.
export function mistakes() {
  // @ts-expect-error There is no such route.
  cubby.GET("/api/v1/folders");
  // @ts-expect-error A lookup needs its checksum.
  cubby.GET("/api/v1/files/checksum/{sha256}", { params: { path: {} } });
  // @ts-expect-error A size is a number.
  file.size.toUpperCase();
}
