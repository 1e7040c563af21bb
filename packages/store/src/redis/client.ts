import { DulyError, hostAndPort, parseRedisUrl, show } from '@duly/errors';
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
  // Duly and BullMQ read replies in their default types.
  stringNumbers: false,
  replyMapping: 'legacy',
  monitor: false,
  blockingTimeout: undefined,
  autoResubscribe: true,
  // The ready check is what keeps commands out of the wrong database. See ready-check.ts.
  enableReadyCheck: true,
  // This is longer than any of our blocking commands, so only a dead socket is silent for so long.
  socketTimeout: 10_000,
  connectTimeout: 4000,
  // An unresponsive socket must not delay the process's exit.
  disconnectTimeout: 200,
  // After a failover the old master is a replica, and only a new connection finds the new one.
  reconnectOnError: (error: Error) => error.message.includes('READONLY'),
} satisfies RedisOptions;

/** For Sentinel, these replace ioredis's defaults. */
function sentinelOptions({ sentinels, sentinelCommandTimeout }: RedisOptions): RedisOptions {
  if (!sentinels) return {};
  return {
    // A replaced master accepts writes until it learns of the failover, and those writes are lost.
    failoverDetector: true,
    // Without it, one silent sentinel keeps the others from being asked.
    sentinelCommandTimeout: sentinelCommandTimeout ?? 2000,
  };
}

const retryStrategy = (times: number) => Math.min(50 * times, 1000);

/** Creates a client with Duly's settings. It does not connect yet. */
export function createClient(redis: RedisOption | undefined): Client {
  const given = readOption(redis ?? (process.env.REDIS_URL || 'redis://localhost:6379'));
  checkOptions('duplicate' in given ? given.options : given);
  const options = { ...OVERRIDES, retryStrategy, lazyConnect: true };
  if (!('duplicate' in given))
    return new Redis({ ...given, ...options, ...sentinelOptions(given) });
  if (!isCluster(given)) return given.duplicate({ ...options, ...sentinelOptions(given.options) });
  // ioredis ignores the scheme of a Cluster node's URL.
  const hasTlsUrl = startupNodes(given).some((node) => /^\s*rediss:/i.test(String(node)));
  const { redisOptions } = given.options;
  return given.duplicate([], {
    lazyConnect: true,
    enableOfflineQueue: true,
    enableAutoPipelining: false,
    // A replica may not have what was just written.
    scaleReads: 'master',
    clusterRetryStrategy: retryStrategy,
    redisOptions: {
      ...redisOptions,
      ...OVERRIDES,
      reconnectOnError: undefined,
      tls: redisOptions?.tls || (hasTlsUrl ? {} : undefined),
    },
  });
}

/** A URL becomes options here, so that the same checks and overrides apply to both. */
function readOption(given: RedisOption): RedisOptions | Client {
  if (typeof given === 'string' || given instanceof URL) {
    return parseRedisUrl(String(given)) as RedisOptions;
  }
  if (typeof given !== 'object' || Array.isArray(given) || 'isOpen' in given || 'url' in given) {
    throw invalid(
      'redis must be a URL such as "redis://localhost:6379", ioredis options such as { host, port }, or an ioredis client.',
    );
  }
  return given;
}

/** Refuses options with which ioredis would use other keys, or another database, than was meant. */
function checkOptions(options: object): void {
  const { keyPrefix, host, path, db, database } = options as Record<string, unknown>;
  if (keyPrefix) {
    throw invalid(
      `BullMQ cannot work under the ioredis keyPrefix ${show(keyPrefix)}. Use Duly's prefix option.`,
    );
  }
  // The value is not quoted, since it may hold a password.
  if (/@|:\/\//.test(String(host)) || /:\/\//.test(String(path))) {
    throw invalid('redis.host or redis.path holds a URL. Give the URL itself as the redis option.');
  }
  if (typeof db === 'string' && db !== '' && Number.isNaN(Number.parseInt(db, 10))) {
    throw invalid(`redis.db must be a database number, such as 0, and not ${show(db)}.`);
  }
  if (Number(database) > 0 && db === undefined) {
    throw invalid('ioredis has no option "database", and would use database 0. Call it "db".');
  }
}

function invalid(message: string): DulyError {
  return new DulyError('INVALID_OPTION', message);
}

export function usesTls(client: Client): boolean {
  return Boolean(isCluster(client) ? client.options.redisOptions?.tls : client.options.tls);
}

export function isCluster(client: Client): client is Cluster {
  return client.isCluster;
}

/** The branches are alike because TypeScript cannot call `duplicate` on the union type. */
export function duplicateClient(client: Client): Client {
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
  if (typeof node === 'object') return hostAndPort(node);
  return String(node).replace(/^.*@|\?.*$/g, '');
}
