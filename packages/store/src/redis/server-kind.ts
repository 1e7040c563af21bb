import { hostAndPort, show } from '@duly/errors';
import type { Cluster, Redis } from 'ioredis';
import { type Client, isCluster, nodeAddress, startupNodes, usesTls } from './client.ts';

/** The server is not the kind that the client was set up for. The message says what to use. */
export class WrongServer extends Error {}

/**
 * Refuses a sentinel, and a node of a cluster that has several shards. Such a node serves some
 * queues and not others, so a worker would start and then miss slots. A cluster with one shard
 * serves every key, and is accepted. `info` is the server's reply to INFO.
 */
export async function requireSingleServer(client: Redis, info: string): Promise<void> {
  const address = client.options.path ? 'HOST:PORT' : hostAndPort(client.options);
  if (/^(redis|server)_mode:sentinel/m.test(info)) {
    const name = /^master0:name=(.*?),status=/m.exec(info)?.[1];
    const url = `${address}/${name === undefined ? 'NAME' : encodeURIComponent(name)}`;
    const login = client.options.password
      ? " A sentinel's own password goes in sentinelPassword."
      : '';
    throw new WrongServer(`It is a sentinel. ${useUrl(client, '+sentinel', url)}${login}`);
  }
  const saysCluster = /^cluster_enabled:1/m.test(info);
  // Without INFO, only CLUSTER INFO can tell.
  if (!saysCluster && info !== '') return;
  const shards = await countShards(client);
  if (shards === undefined ? saysCluster : shards > 1) {
    throw new WrongServer(`It is a node of a cluster. ${useUrl(client, '+cluster', address)}`);
  }
}

async function countShards(client: Redis): Promise<number | undefined> {
  const info = await client.cluster('INFO').catch((error: Error) => {
    if (error.name !== 'ReplyError') throw error;
  });
  const size = /^cluster_size:(\d+)/m.exec(String(info))?.[1];
  return size === undefined ? undefined : Number(size);
}

/**
 * Takes the error with which a Cluster or Sentinel client reports that no server gave it the layout.
 * If the last server was of another kind, or does not know the master, returns an error that says so.
 */
export function explainFailedDiscovery(client: Client, error: Error): WrongServer | undefined {
  if (isCluster(client)) return explainForCluster(client, Reflect.get(error, 'lastNodeError'));
  const { sentinels = [], name } = client.options;
  if (/No such master/.test(error.message)) {
    return new WrongServer(
      `The sentinels monitor no master named ${show(name)}. SENTINEL MASTERS lists their names.`,
    );
  }
  if (!/unknown command .sentinel/i.test(error.message)) return undefined;
  const advice = useUrl(client, '', nodeAddress(sentinels[0] ?? {}));
  return new WrongServer(
    `It is not a sentinel. Give a sentinel's port, or connect directly. ${advice}`,
  );
}

function explainForCluster(client: Cluster, cause: Error | undefined): WrongServer | undefined {
  const address = nodeAddress(startupNodes(client)[0] ?? {});
  if (/cluster support disabled/.test(String(cause))) {
    return new WrongServer(`It is not a cluster. ${useUrl(client, '', address)}`);
  }
  if (!/unknown command .cluster/i.test(String(cause))) return undefined;
  const advice = useUrl(client, '+sentinel', `${address}/NAME`);
  return new WrongServer(`It has no CLUSTER command, so it may be a sentinel. ${advice}`);
}

/**
 * Call it when a Cluster client has read the layout. A node that has never met another announces an
 * empty address. ioredis drops such a node, and then reports only that the connection closed.
 */
export function explainEmptyLayout(client: Client): WrongServer | undefined {
  if (!isCluster(client) || client.slots.length === 0) return undefined;
  if (client.slots.some((nodes) => nodes.length > 0)) return undefined;
  const advice = useUrl(client, '', nodeAddress(startupNodes(client)[0] ?? {}));
  return new WrongServer(
    `It announces no address for its nodes. Set cluster-announce-ip on each node, or connect directly if there is only one. ${advice}`,
  );
}

function useUrl(client: Client, kind: '' | '+cluster' | '+sentinel', rest: string): string {
  const { password, db } = (isCluster(client) ? client.options.redisOptions : client.options) ?? {};
  const url = `${usesTls(client) ? 'rediss' : 'redis'}${kind}://${rest}${db && kind !== '+cluster' ? `/${db}` : ''}`;
  return `Use the URL ${url}${password ? ' with the same credentials' : ''} instead.`;
}
