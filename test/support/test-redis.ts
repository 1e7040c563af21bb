import { Cluster } from 'ioredis';

/**
 * Builds the `redis` option for the suite's server. The URLs `cluster://host:port` and
 * `sentinel://host:port/name` let the same tests run on Cluster and on Sentinel.
 */
export function testRedis(url: string) {
  const { protocol, hostname: host, port, pathname } = new URL(url);
  const node = { host, port: Number(port) };
  if (protocol === 'cluster:') return new Cluster([node], { lazyConnect: true });
  return protocol === 'sentinel:' ? { sentinels: [node], name: pathname.slice(1) } : url;
}
