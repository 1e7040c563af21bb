import { caughtUp, QUICK_REPLICAS, startServer, until } from './server.ts';

/** A master, a replica and three sentinels. `more` has settings for the first two. */
export async function startSentinels({ downAfter = 30_000, more = [] } = {}) {
  const common = [...QUICK_REPLICAS, ...more];
  const master = await startServer(common);
  const replica = await startServer([...common, `replicaof 127.0.0.1 ${master.port}`]);
  await caughtUp(master, replica);
  const settings = [
    `sentinel monitor main 127.0.0.1 ${master.port} 2`,
    `sentinel down-after-milliseconds main ${downAfter}`,
    'sentinel failover-timeout main 4000',
  ];
  const sentinels = await Promise.all(
    [1, 2, 3].map(() => startServer(settings, { flags: ['--sentinel'] })),
  );
  for (const sentinel of sentinels) {
    await until('the sentinels know each other and the replica', async () => {
      const others = await sentinel.send('SENTINEL', 'SENTINELS', 'main');
      const [known] = await sentinel.send('SENTINEL', 'REPLICAS', 'main');
      return others.length === 2 && known[known.indexOf('master-link-status') + 1] === 'ok';
    });
  }
  return {
    url: `redis+sentinel://${sentinels.map(({ port }) => `127.0.0.1:${port}`)}/main`,
    master,
    replica,
    sentinels,
    stop: () => Promise.all([...sentinels, master, replica].map((server) => server.stop())),
  };
}
