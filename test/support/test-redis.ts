import { Cluster } from 'ioredis';

/**
 * Builds the `redis` option for one of the tests' servers, in a form that plain ioredis takes too.
 * A Cluster URL becomes a client, and a Sentinel URL becomes options, as a user would write them.
 */
export function testRedis(url: string, options = {}) {
  const [, kind, hosts, name] = /^redis\+(cluster|sentinel):\/\/([^/]+)\/?(.*)$/.exec(url) ?? [];
  if (!hosts) return url;
  const nodes = hosts.split(',').map((node) => {
    const [host, port] = node.split(':');
    return { host, port: Number(port) };
  });
  return kind === 'cluster'
    ? new Cluster(nodes, { lazyConnect: true, ...options })
    : { sentinels: nodes, name, ...options };
}
