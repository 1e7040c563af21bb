// An Express app that mounts the board at /admin/jobs, behind the app's own login.
//   ADMIN_PASSWORD=… SUPPORT_PASSWORD=… pnpm --filter express-board start
import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createBoard } from 'duly/board';
import express, { type RequestHandler } from 'express';

const PASSWORDS = { admin: process.env.ADMIN_PASSWORD, support: process.env.SUPPORT_PASSWORD };

const digest = (text: string | Buffer) => createHash('sha256').update(text).digest();

/** HTTP Basic stands in for whatever login your app has. */
function userOf({ headers }: IncomingMessage): string | undefined {
  const given = digest(Buffer.from(headers.authorization?.replace(/^Basic /, '') ?? '', 'base64'));
  return Object.entries(PASSWORDS).find(
    ([name, password]) => password && timingSafeEqual(given, digest(`${name}:${password}`)),
  )?.[0];
}

const login: RequestHandler = (request, response, next) => {
  if (userOf(request)) return next();
  response.status(401).set('WWW-Authenticate', 'Basic realm="admin"').send('Log in first.');
};

const board = createBoard({
  user: userOf,
  readOnly: (request) => userOf(request) !== 'admin',
});

const server = express()
  .use(express.json())
  .get('/', (_request, response) => response.send('The rest of the app.'))
  .use('/admin/jobs', login, board)
  .listen(Number(process.env.PORT ?? 3000), '127.0.0.1', (error) => {
    if (error) throw error;
    const { port } = server.address() as AddressInfo;
    console.log(`The board is at http://127.0.0.1:${port}/admin/jobs`);
  });

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => {
    server.close();
    board.close();
  });
}
