// Usage: node tus.mjs ENDPOINT FILE
// Prints the id of the file that the upload became.
import { readFileSync } from "node:fs";
import process from "node:process";
import { Upload } from "tus-js-client";

const [endpoint, path] = process.argv.slice(2);
new Upload(readFileSync(path), {
  endpoint,
  chunkSize: 1 << 20,
  metadata: { filename: "회의록.bin" },
  retryDelays: Array(600).fill(100),
  onSuccess: ({ lastResponse }) => process.stdout.write(lastResponse.getHeader("x-file-id")),
  onError: (error) => {
    process.stderr.write(`${error}\n`);
    process.exit(1);
  },
}).start();
