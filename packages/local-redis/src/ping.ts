import { connect, isIP } from 'node:net';
import { connect as connectTls } from 'node:tls';

const TIMEOUT_MS = 5000;

/**
 * Logs in to the Redis at `url` and sends PING. Resolves with nothing for PONG and with Redis's
 * own words for a refusal. Rejects when no Redis answers.
 */
export function ping(url: URL): Promise<string | undefined> {
  const host = url.hostname.replace(/^\[|\]$/g, '') || 'localhost';
  const port = Number(url.port || 6379);
  const commands = [...login(url), ['PING']];
  const socket =
    url.protocol === 'rediss:'
      ? connectTls({ host, port, servername: isIP(host) ? undefined : host })
      : connect({ host, port });

  return new Promise<string | undefined>((resolve, reject) => {
    let received = '';
    socket.setTimeout(TIMEOUT_MS, () => reject(new Error(`no answer in ${TIMEOUT_MS / 1000} s`)));
    socket.on('error', (error: NodeJS.ErrnoException) => {
      reject(new Error(error.code ?? error.message));
    });
    socket.on('close', () => reject(new Error('the connection was closed')));
    socket.on('data', (chunk) => {
      received += chunk;
      if (!/^[+-]/.test(received)) return reject(new Error('what answered is not Redis'));
      const replies = received.split('\r\n').slice(0, -1);
      if (replies.length < commands.length) return;
      // A server with no password refuses AUTH and still serves, so PING has the last word.
      if (replies.at(-1) === '+PONG') return resolve(undefined);
      resolve(replies.find((reply) => reply.startsWith('-'))?.slice(1) ?? replies.at(-1));
    });
    socket.write(commands.map(encode).join(''));
  }).finally(() => socket.destroy());
}

function login({ username, password }: URL): string[][] {
  if (!password) return [];
  return [['AUTH', ...(username ? [username, password] : [password]).map(decodeURIComponent)]];
}

function encode(words: string[]): string {
  const parts = words.map((word) => `$${Buffer.byteLength(word)}\r\n${word}\r\n`);
  return `*${words.length}\r\n${parts.join('')}`;
}
