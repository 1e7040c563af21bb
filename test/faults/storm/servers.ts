// The servers of a storm. None of their faults loses a write that was answered, because the
// guarantees hold only as long as Redis keeps those.
import { startCluster } from '../support/cluster.ts';
import { startSentinels } from '../support/sentinel.ts';
import {
  caughtUp,
  DURABLE,
  killWhenReplicated,
  startServer,
  takesOver,
  until,
} from '../support/server.ts';

const NEVER_MS = 3_600_000;

/** `nodes` are the servers that hold data, and `masters` are those of them that take writes now. */
export const SERVERS = {
  async 'one Redis'() {
    const server = await startServer(DURABLE);
    return { url: server.url, stop: server.stop, nodes: [server], masters: [server] };
  },

  async Cluster() {
    const { url, stop, masters } = await startCluster({ more: DURABLE, nodeTimeout: NEVER_MS });
    // A node of a cluster accepts no command for its first two seconds.
    return { url, stop, nodes: masters, masters, warmUpMs: 2000 };
  },

  async Sentinel() {
    const { url, stop, master, replica, sentinels } = await startSentinels({
      downAfter: NEVER_MS,
      more: DURABLE,
    });
    const [nodes, masters] = [[master, replica], [master]];
    return {
      url,
      stop,
      nodes,
      masters,
      failOver: () => prepareFailover(nodes, masters, sentinels),
    };
  },
};

/**
 * Waits until the replica could take over, and returns a function that makes it do so. At any other
 * time the sentinels wait for a master that is down, since its replica may lack some writes.
 */
async function prepareFailover(nodes, masters, sentinels) {
  const [master] = masters;
  const replica = nodes.find((node) => node !== master);
  const askAll = (...command) =>
    Promise.all(sentinels.map((sentinel) => sentinel.send('SENTINEL', ...command)));
  const setDownAfter = (ms) => askAll('SET', 'main', 'down-after-milliseconds', ms);
  const fieldOf = (list, name) => list[list.indexOf(name) + 1];
  await caughtUp(master, replica);
  await until('the sentinels see the replica in step', async () =>
    (await askAll('REPLICAS', 'main')).every(
      ([known]) =>
        fieldOf(known, 'flags') === 'slave' && fieldOf(known, 'master-link-status') === 'ok',
    ),
  );

  return async () => {
    await killWhenReplicated(master, replica);
    await setDownAfter(2000);
    await takesOver(replica);
    await setDownAfter(NEVER_MS);
    await until('every sentinel names the new master', async () =>
      (await askAll('GET-MASTER-ADDR-BY-NAME', 'main')).every(([, port]) => +port === replica.port),
    );
    masters[0] = replica;
    await master.start({ moreFlags: ['--replicaof', '127.0.0.1', `${replica.port}`] });
  };
}
