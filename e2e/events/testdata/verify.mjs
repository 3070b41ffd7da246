// Verifies the delivery in argv with the reference library, and prints its file's name.
import { Webhook } from "standardwebhooks";

const [secret, headers, body] = process.argv.slice(2);
console.log(new Webhook(secret).verify(body, JSON.parse(headers)).data.file.fileName);
