import { Cluster, Redis } from 'ioredis';

/** Lists the keys that hold a prefix's permits, wait queues, reservations and suspended runs. */
export async function limiterKeys({ redis, prefix }) {
  const client = redis instanceof Cluster ? redis.duplicate() : new Redis(redis);
  try {
    await client.ping();
    const nodes = client instanceof Cluster ? client.nodes('master') : [client];
    const keys = (await Promise.all(nodes.map((node) => node.keys(`${prefix}:*`)))).flat();
    return keys.filter((key) => /\}:(gate|passes|granted)|:duly-suspended$/.test(key)).sort();
  } finally {
    client.disconnect();
  }
}
