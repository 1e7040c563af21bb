import type { Redis } from 'ioredis';
import type { Client } from './client.ts';

interface ClusterSubscriber {
  selectSubscriber(): void;
  getInstance(): Redis | null;
}

/**
 * Calls `visit` with each single-server client behind `client`, before that one connects. For
 * Cluster, those are its nodes and its subscriber, now and later.
 *
 * The lock thread runs this function's source, so it must use nothing from outside itself.
 */
export function forEachNode(client: Client, visit: (node: Redis) => void): void {
  if (!client.isCluster) {
    visit(client as Redis);
    return;
  }
  client.on('+node', visit);
  // ioredis has no event for the connection that a Cluster subscribes on.
  const { subscriber } = client as unknown as { subscriber: ClusterSubscriber };
  const select = subscriber.selectSubscriber;
  subscriber.selectSubscriber = () => {
    select.call(subscriber);
    const node = subscriber.getInstance();
    if (node) visit(node);
  };
}
