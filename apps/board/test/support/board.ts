import { request as send } from 'node:http';
import { startBoard } from 'duly/board';
import { onTestFinished } from 'vitest';
import { setUp } from '../../../../test/support/duly.ts';

/** Returns an HTTP client. Unlike `fetch`, it sends paths and headers without normalising them. */
function caller(url: string) {
  return (method: string, path: string, body?: unknown, headers = {}) =>
    new Promise((resolve, reject) => {
      const type = body === undefined ? {} : { 'Content-Type': 'application/json' };
      const options = { method, path, agent: false, headers: { ...type, ...headers } };
      send(url, options, async (response) => {
        const text = Buffer.concat(await response.toArray()).toString();
        const isJson = response.headers['content-type']?.includes('json');
        const { statusCode: status, headers } = response;
        resolve({ status, headers, body: isJson ? JSON.parse(text) : text });
      })
        .on('error', reject)
        .end(typeof body === 'string' ? body : JSON.stringify(body));
    });
}

/** Starts a board on this test's own prefix, and also returns everything that `setUp` does. */
export async function setUpBoard(options = {}, redisOptions = {}) {
  const duly = setUp(redisOptions);
  const { redis, prefix, logger } = duly;
  const board = await startBoard({ redis, prefix, logger, port: 0, ...options });
  onTestFinished(board.stop);
  const call = caller(board.url);
  const get = async (path: string) => (await call('GET', path)).body;
  return { ...duly, ...board, call, get };
}
