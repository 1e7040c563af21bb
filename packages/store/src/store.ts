import { checkName, type Logger } from '@duly/job';
import { storedAlerts } from './alerts/alerts.ts';
import { boardData } from './board/board-data.ts';
import { moveBarrier } from './control/barrier.ts';
import { Gates } from './control/gates.ts';
import { Notices } from './control/notices.ts';
import { Signals } from './control/signals.ts';
import { Workers } from './control/workers.ts';
import { ForeignSchedulers } from './foreign-schedulers.ts';
import { Keys } from './keys.ts';
import { createClient, isCluster, type RedisOption } from './redis/client.ts';
import { Connection } from './redis/connection.ts';
import { serverFacts } from './redis/server-facts.ts';
import { IdClaims } from './runs/claims.ts';
import { Consumer, type ConsumerOptions } from './runs/consumer.ts';
import { Groups } from './runs/groups.ts';
import { LockThread } from './runs/lock-thread.ts';
import { Queues } from './runs/queues.ts';
import { Runs } from './runs/runs.ts';
import { storedSchedules } from './schedules/schedules.ts';
import { StoredValues } from './values.ts';

export interface StoreOptions {
  /** Default: `REDIS_URL`, else localhost. */
  redis?: RedisOption;
  /** Starts every key. Two prefixes never see each other. Default: `DULY_PREFIX`, else `'duly'`. */
  prefix?: string;
}

export type Store = ReturnType<typeof openStore>;

const silent: Logger = { debug() {}, info() {}, warn() {}, error() {} };

/** Everything that one prefix keeps in Redis. It connects at the first call. */
export function openStore(options: StoreOptions = {}, logger = silent) {
  const prefix = checkName(options.prefix ?? (process.env.DULY_PREFIX || 'duly'), 'prefix');
  const client = createClient(options.redis);
  const keys = new Keys(prefix, isCluster(client) ? 0 : client.options.db);
  const connection = new Connection(client, keys, logger);
  const queues = new Queues(connection);
  const runs = new Runs(queues);
  const signals = new Signals(connection);
  const notices = new Notices(connection);
  let closing: Promise<void> | undefined;

  return {
    prefix,
    /** Where Redis is, without its password. */
    address: connection.address,
    /** Right only once a call has been answered. */
    clock: connection.clock,
    freshClock: () => connection.freshClock(),
    schedules: storedSchedules(connection),
    queues,
    runs,
    signals,
    claims: new IdClaims(connection),
    groups: new Groups(connection),
    gates: new Gates(connection, runs),
    workers: new Workers(connection),
    notices,
    board: boardData(connection),
    alerts: storedAlerts(connection),
    values: new StoredValues(connection),
    barrier: (step: 'raise' | 'lower', barrier: string) => moveBarrier(connection, step, barrier),
    consume: (queue: string, settings: ConsumerOptions) =>
      new Consumer(connection, queues, queue, settings),
    lockThread: (worker: string, lockMs: number) => new LockThread(connection, worker, lockMs),
    foreignSchedulers: (queue: string, bullPrefix: string) =>
      new ForeignSchedulers(connection, queue, bullPrefix),
    serverFacts: () => serverFacts(connection),

    connected: () => client.status === 'ready',

    /** Aborts a running run's signal, on whichever worker has it. */
    async stopRun(runId: string, reason: string): Promise<void> {
      await notices.cancel(runId, reason);
      await signals.send({ kind: 'cancel', runId, reason });
    },

    async ping(): Promise<void> {
      await connection.call(() => client.ping());
    },

    /** Ends in bounded time, and is safe to repeat. */
    close(): Promise<void> {
      closing ??= connection.close().then(() => {
        signals.close();
        return queues.close();
      });
      return closing;
    },
  };
}
