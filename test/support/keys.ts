import { Cluster, Redis } from 'ioredis';

/** Lists the prefix's keys that match, without their common start. */
export async function keysMatching({ redis, prefix }, pattern: RegExp) {
  const client = redis instanceof Cluster ? redis.duplicate() : new Redis(redis);
  try {
    await client.ping();
    const nodes = client instanceof Cluster ? client.nodes('master') : [client];
    const keys = (await Promise.all(nodes.map((node) => node.keys(`${prefix}:*`)))).flat();
    const names = keys.map((key) => key.replace(/^.*?\}:/, ''));
    return names.filter((name) => pattern.test(name)).sort();
  } finally {
    client.disconnect();
  }
}

/** Lists the keys that hold a prefix's permits, wait queues, reservations and waiting runs. */
export function limiterKeys(place) {
  return keysMatching(place, /^(gate|passes|granted)|:duly-(suspended|tenants|order|unkeyed)/);
}
