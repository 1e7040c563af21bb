import { request } from 'node:http';

// Posts the given number of mebibytes of spaces followed by `{}`, and prints the reply.
const [url, mebibytes] = process.argv.slice(2);
const headers = { 'Content-Type': 'application/json' };
const sending = request(url, { method: 'POST', headers }, (reply) => reply.pipe(process.stdout));
const chunk = Buffer.alloc(2 ** 20, ' ');
for (let count = 0; count < mebibytes; count++) sending.write(chunk);
sending.end('{}');
