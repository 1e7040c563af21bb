import { withoutPassword } from '@duly/errors';
import type { Redis } from 'ioredis';
import type { Client } from './client.ts';
import { replaceDeadSockets } from './dead-sockets.ts';
import { forEachNode } from './nodes.ts';
import { installReadyCheck } from './ready-check.ts';
import { sendServerNames } from './server-names.ts';

/** Adds TLS names, the ready check, dead socket detection and password redaction to a client. */
export function guardConnections(client: Client): void {
  sendServerNames(client);
  forEachNode(client, (node) => {
    installReadyCheck(node);
    replaceDeadSockets(node);
    node.prependListener('error', (error: Error) => hidePassword(error, node));
    if (node !== client) {
      reportDiscoveryErrors(node, 'duplicate', client);
      disconnectOnce(node);
    } else if (node.options.sentinels) {
      reportDiscoveryErrors(Reflect.get(node, 'connector'), 'connectToSentinel', client);
    }
  });
}

/**
 * During an outage, a Cluster client disconnects its last subscriber again at every try for a new one.
 * Each time would add a listener to the closed socket, until Node warns of a leak.
 */
function disconnectOnce(node: Redis): void {
  const { disconnect } = node;
  node.disconnect = (reconnect) => {
    if (node.status !== 'end') disconnect.call(node, reconnect);
  };
}

/** Changes the error itself, because ioredis also rejects every waiting command with it. */
function hidePassword(error: Error & { command?: { name: string } }, { options }: Redis): void {
  if (!/^(auth|hello)$/.test(error.command?.name ?? '')) return;
  const message = withoutPassword(error.message, options.password);
  Object.assign(error, { message, stack: `${error.name}: ${message}` });
}

/**
 * ioredis asks a sentinel or a Cluster node for the layout on a short-lived connection, and discards
 * its errors. Only those name a bad certificate or password, so they are passed on as `node error`.
 * `owner[method]` is the function that opens such a connection.
 */
function reportDiscoveryErrors(owner: object, method: string, client: Client): void {
  const open: ((...args: unknown[]) => Redis) | undefined = Reflect.get(owner, method);
  if (!open) return;
  Reflect.set(owner, method, (...args: unknown[]) => {
    const opened = open.apply(owner, args);
    return opened.on('error', (error: Error) => {
      hidePassword(error, opened);
      client.emit('node error', Object.assign(error, { fromSentinel: !client.isCluster }));
    });
  });
}
