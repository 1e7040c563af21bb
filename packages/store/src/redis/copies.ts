import type { Client } from './client.ts';

/**
 * BullMQ copies a client for its blocking commands. If it is waiting for a copy to reconnect when
 * it is closed, it connects that again, and the process never exits. Gives the way to end every
 * copy for good.
 */
export function trackCopies(client: Client): () => void {
  const copies: Client[] = [];
  const duplicate = client.duplicate.bind(client) as (...args: unknown[]) => Client;
  let ended = false;

  function copyOf(...args: unknown[]): Client {
    const copy = duplicate(...args);
    const connect = copy.connect.bind(copy);
    copy.connect = () => (ended ? Promise.reject(new Error('Connection is closed.')) : connect());
    // The client itself meets the same faults, and reports them.
    copy.on('error', () => {});
    copies.push(copy);
    return copy;
  }

  Object.assign(client, { duplicate: copyOf });
  return () => {
    ended = true;
    for (const copy of copies.splice(0)) if (copy.status !== 'end') copy.disconnect();
  };
}
