import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { startRedis } from '@duly/local-redis';
import { onTestFinished } from 'vitest';

/** A Redis of this test's own, and a proxy in front of it. */
export async function proxiedRedis() {
  const server = await startRedis();
  onTestFinished(server.stop);
  const proxy = await startProxy(Number(new URL(server.url).port));
  onTestFinished(proxy.close);
  return { server, proxy };
}

/** Stands between clients and a Redis on loopback, and breaks the link on demand. */
export async function startProxy(target: number) {
  const links = new Set();
  const traps = new Set();
  let mode: 'open' | 'refusing' | 'silent' = 'open';
  let delay = 0;

  const server = createServer({ noDelay: true }, (client) => {
    if (mode === 'refusing') return void client.destroy();
    const redis = connect({ host: '127.0.0.1', port: target, noDelay: true });
    const link = {
      silent: mode === 'silent',
      cut() {
        links.delete(link);
        client.destroy();
        redis.destroy();
      },
    };
    links.add(link);
    for (const socket of [client, redis]) socket.on('error', link.cut).on('close', link.cut);
    relay(link, 'request', client, redis);
    relay(link, 'reply', redis, client);
  });

  function relay(link, side, from, to) {
    let queue: Promise<unknown> | undefined;
    from.on('data', (chunk) => {
      if (link.silent) return;
      for (const trap of traps) if (trap(side, chunk.toString('latin1'), link)) return;
      if (delay === 0 && !queue) return void to.write(chunk);
      const due = new Promise((resolve) => setTimeout(resolve, delay));
      queue = Promise.all([queue, due]).then(() => to.write(chunk));
    });
  }

  /** `trap` sees all traffic until it returns true, and the bytes that sprang it are dropped. */
  function intercept(trap): Promise<void> {
    return new Promise((resolve) => {
      const armed = (...seen) => {
        if (!trap(...seen)) return false;
        traps.delete(armed);
        resolve();
        return true;
      };
      traps.add(armed);
    });
  }

  function cut() {
    for (const link of links) link.cut();
  }

  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    /** Closes every connection. New ones work. */
    cut,
    /** Closes every connection, and every new one until `heal`. */
    refuse() {
      mode = 'refusing';
      cut();
    },
    /** Connections stay open and carry nothing ever again. So do new ones, until `heal`. */
    silence() {
      mode = 'silent';
      for (const link of links) link.silent = true;
    },
    /** Holds all bytes back for this long, each way, until `heal`. */
    delay(ms: number) {
      delay = ms;
    },
    heal() {
      mode = 'open';
      delay = 0;
    },
    /** Lets the next request that matches through, and closes its connection at the reply. */
    loseReply(matches: (request: string) => boolean) {
      let doomed: unknown;
      return intercept((side, text, link) => {
        // A link that has closed meanwhile will carry no reply, so another takes its place.
        if (side === 'request' && !links.has(doomed) && matches(text)) doomed = link;
        if (side === 'request' || link !== doomed) return false;
        link.cut();
        return true;
      });
    },
    /** Drops the next request that matches, and all that follows on its connection. */
    dropRequest(matches: (request: string) => boolean) {
      return intercept((side, text, link) => {
        link.silent = side === 'request' && matches(text);
        return link.silent;
      });
    },
    connections: () => links.size,
    async close() {
      const closed = once(server.close(), 'close');
      cut();
      await closed;
    },
  };
}
