// Usage: node upload.mjs ENDPOINT FILE whole|parallel|stream
// Prints the id of the file that the upload became.
import { createReadStream, readFileSync } from "node:fs";
import process from "node:process";
import { PassThrough } from "node:stream";
import { Upload } from "tus-js-client";

const [endpoint, path, mode] = process.argv.slice(2);
const options = { whole: {}, parallel: { parallelUploads: 4 }, stream: { uploadLengthDeferred: true, chunkSize: 1 << 20 } };
new Upload(mode === "stream" ? createReadStream(path).pipe(new PassThrough()) : readFileSync(path), {
  ...options[mode],
  endpoint,
  metadata: { filename: "video.bin" },
  // A broken connection is retried at once, and no refusal is.
  retryDelays: Array(50).fill(0),
  onShouldRetry: (error) => !error.originalResponse,
  onSuccess: ({ lastResponse }) => process.stdout.write(lastResponse.getHeader("x-file-id")),
  onError: (error) => {
    process.stderr.write(`${error}\n`);
    process.exit(1);
  },
}).start();
