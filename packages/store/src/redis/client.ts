import { DulyError, show } from '@duly/errors';
import { type Cluster, Redis, type RedisOptions } from 'ioredis';

/**
 * A URL, ioredis options, or an ioredis client (single, Sentinel or Cluster). A client is only
 * copied: Duly opens and closes connections of its own.
 */
export type RedisOption = string | RedisOptions | Redis | Cluster;
export type Client = Redis | Cluster;

const OVERRIDES = {
  // BullMQ needs commands to wait for a connection. Calls get their deadline from `Connection`.
  maxRetriesPerRequest: null,
  commandTimeout: undefined,
  enableOfflineQueue: true,
  autoResendUnfulfilledCommands: true,
  enableAutoPipelining: false,
  keyPrefix: '',
  // Longer than any blocking command of ours, so that only a dead socket is this quiet.
  socketTimeout: 10_000,
  connectTimeout: 4000,
  maxLoadingRetryTime: 500,
  // A socket that Redis does not answer on must not hold up the exit.
  disconnectTimeout: 200,
  // After a failover the old master is a replica, and only a new connection finds the new one.
  reconnectOnError: (error: Error) => error.message.includes('READONLY'),
} satisfies RedisOptions;

/** For Sentinel, these replace ioredis's defaults. */
function sentinelOptions({ sentinels, sentinelCommandTimeout }: RedisOptions): RedisOptions {
  if (!sentinels) return {};
  return {
    // A master that has been replaced goes on taking writes until it is told, and then drops them.
    failoverDetector: true,
    // Without it, one silent sentinel keeps the others from being asked.
    sentinelCommandTimeout: sentinelCommandTimeout ?? 2000,
  };
}

const retryStrategy = (times: number) => Math.min(50 * times, 1000);

/** A client that has not connected yet. */
export function createClient(redis: RedisOption | undefined): Client {
  const given = redis ?? (process.env.REDIS_URL || 'redis://localhost:6379');
  const options = { ...OVERRIDES, retryStrategy, lazyConnect: true };
  if (typeof given === 'string') return new Redis(checkUrl(given), options);
  if (typeof given !== 'object' || Array.isArray(given) || 'isOpen' in given || 'url' in given) {
    throw new DulyError(
      'INVALID_OPTION',
      'redis must be a URL such as "redis://localhost:6379", ioredis options such as { host, port }, or an ioredis client.',
    );
  }
  const own = 'duplicate' in given ? given.options : given;
  if (own.keyPrefix) {
    throw new DulyError(
      'INVALID_OPTION',
      `BullMQ cannot work under the ioredis keyPrefix ${show(own.keyPrefix)}. Use Duly's prefix option.`,
    );
  }
  if (!('duplicate' in given))
    return new Redis({ ...given, ...options, ...sentinelOptions(given) });
  if (!isCluster(given)) return given.duplicate({ ...options, ...sentinelOptions(given.options) });
  return given.duplicate([], {
    lazyConnect: true,
    enableOfflineQueue: true,
    // A replica may not have what was just written.
    scaleReads: 'master',
    clusterRetryStrategy: retryStrategy,
    redisOptions: { ...given.options.redisOptions, ...OVERRIDES, reconnectOnError: undefined },
  });
}

export function isCluster(client: Client): client is Cluster {
  return client.isCluster;
}

/** Another connection to the same Redis. */
export function copyOf(client: Client): Client {
  return isCluster(client) ? client.duplicate() : client.duplicate();
}

type Node = string | number | { host?: string; port?: number };

/** The nodes that a Cluster client was given. ioredis has no public way to read them back. */
export function startupNodes(client: Cluster): Node[] {
  return (client as unknown as { startupNodes: Node[] }).startupNodes;
}

/** Where the client connects, without its password. */
export function addressOf(client: Client): string {
  if (isCluster(client))
    return `the cluster of ${startupNodes(client).map(nodeAddress).join(', ')}`;
  const { sentinels, name, path, db } = client.options;
  if (sentinels) return `${show(name)} of the sentinels ${sentinels.map(nodeAddress).join(', ')}`;
  return `${path ?? nodeAddress(client.options)}${db ? `/${db}` : ''}`;
}

function nodeAddress(node: Node): string {
  if (typeof node === 'object') return `${node.host ?? 'localhost'}:${node.port ?? 6379}`;
  return String(node).replace(/^.*@/, '');
}

function checkUrl(text: string): string {
  const url = text.trim();
  if (url.startsWith('/') || /^[\w.-]+:\d+$/.test(url)) return url;
  const parsed = URL.canParse(url) ? new URL(url) : undefined;
  if (parsed && /^rediss?:$/.test(parsed.protocol) && /^(\/\d*)?$/.test(parsed.pathname)) {
    if (!parsed.hash) return url;
  }
  // The text is not quoted, since a password in a bad URL cannot be told from the rest.
  throw new DulyError(
    'INVALID_OPTION',
    'The Redis URL (redis, REDIS_URL) cannot be read. Its form is redis://user:password@host:6379/0, or rediss:// for TLS. Percent-encode any of / # ? in a password.',
  );
}
