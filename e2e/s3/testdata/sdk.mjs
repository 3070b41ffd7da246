// Exits with 0 if the JavaScript SDK gets from Cubby what it would from S3.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { randomBytes } from "node:crypto";
import process from "node:process";
import { Readable } from "node:stream";
import { GetObjectCommand, PutObjectCommand, S3 } from "@aws-sdk/client-s3";
import { Upload } from "@aws-sdk/lib-storage";
import { getSignedUrl } from "@aws-sdk/s3-request-presigner";

const s3 = new S3({ endpoint: process.env.S3_ENDPOINT, region: "us-east-1" });
const Bucket = "photos";
const at = { Bucket, Key: "a+b %20/é.txt" };
const read = async (where) => Buffer.from(await (await s3.getObject(where)).Body.transformToByteArray());

await s3.createBucket({ Bucket });
await s3.putObject({ ...at, Body: "hello", Metadata: { "Order-Id": "7" } });
assert.deepEqual((await s3.headObject(at)).Metadata, { "order-id": "7" });
assert.equal(String(await read({ ...at, Range: "bytes=1-2" })), "el");

// A stream goes in chunks, with its checksum in a trailer.
const large = randomBytes(6 << 20);
await s3.putObject({ ...at, Body: Readable.from([large.subarray(0, 100_000), large.subarray(100_000)]), ContentLength: large.length });
assert.ok(large.equals(await read(at)));
assert.equal((await s3.headObject(at)).ContentEncoding, undefined);

const done = await new Upload({ client: s3, params: { Bucket, Key: "parts", Body: large } }).done();
assert.match(done.ETag, /-2"$/);
await s3.copyObject({ Bucket, Key: "copy", CopySource: "photos/parts" });
assert.ok(large.equals(await read({ Bucket, Key: "copy" })));

const upload = await getSignedUrl(s3, new PutObjectCommand({ ...at, Metadata: { k: "v" } }));
assert.equal((await fetch(upload, { method: "PUT", body: "by link" })).status, 200);
const answer = await fetch(await getSignedUrl(s3, new GetObjectCommand(at)));
assert.deepEqual([await answer.text(), answer.headers.get("x-amz-meta-k")], ["by link", "v"]);
assert.equal(String(await read(at)), "by link");

const Objects = (await s3.listObjectsV2({ Bucket })).Contents.map(({ Key }) => ({ Key }));
assert.deepEqual(Objects, [{ Key: at.Key }, { Key: "copy" }, { Key: "parts" }]);
await s3.deleteObjects({ Bucket, Delete: { Objects } });
await assert.rejects(s3.getObject(at), { name: "NoSuchKey" });
await s3.deleteBucket({ Bucket });
