import { chunks } from '@duly/runtime';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import { type Departures, readDepartures } from './departures.ts';
import {
  type HeartbeatReply,
  heartbeat,
  type LockTerms,
  PROTOCOL,
  type WorkerReport,
} from './heartbeat.ts';

const listWorkers = new Script<Record<string, never>, string[]>('coordination/list-workers');
const readDeadWorker = new Script<{ worker: string }, string | null>(
  'coordination/read-dead-worker',
);

/** What a worker registers when it starts. */
export interface Registration {
  id: string;
  queues: string[];
  rules: string[];
  /** The ids of the schedules that it declares. */
  declares: string[];
}

/** The register of workers. A worker is live for as long as it renews its lease. */
export class Workers {
  constructor(private readonly connection: Connection) {}

  sendHeartbeat(report: WorkerReport, terms: LockTerms, last?: HeartbeatReply) {
    return heartbeat(this.connection, report, terms, last);
  }

  async list(): Promise<WorkerReport[]> {
    const [, reports] = await this.connection.runScript(listWorkers, {});
    return reports.map((report) => JSON.parse(report));
  }

  /** The last report of a worker that is still registered, but had no lease at `deadAt`. */
  async readDead(worker: string): Promise<(WorkerReport & { deadAt: number }) | undefined> {
    const [deadAt, report] = await this.connection.runScript(readDeadWorker, { worker });
    return report ? { ...JSON.parse(report), deadAt } : undefined;
  }

  /** True if a worker of an earlier version, which lacks newer features, is live. */
  async hasOutdated(): Promise<boolean> {
    return (await this.list()).some(({ protocol = 1 }) => protocol < PROTOCOL);
  }

  departures(watcher?: string): Promise<Departures> {
    return readDepartures(this.connection, watcher);
  }

  /** The queues and rule names stay registered after the worker stops. */
  async register({ id, queues, rules, declares }: Registration): Promise<void> {
    const { keys } = this.connection;
    await this.connection.call((client) =>
      Promise.all([
        ...queues.map((queue) => client.sadd(keys.of('queues'), queue)),
        ...rules.map((rule) => client.sadd(keys.of('rules'), rule)),
      ]),
    );
    for (const ids of chunks(declares, 5000)) {
      await this.connection.call((client) => client.sadd(keys.of(`declares:${id}`), ids));
    }
  }

  /** The custom rules that some worker has, or has had. */
  ruleNames(): Promise<string[]> {
    return this.connection.call((client) => client.smembers(this.connection.keys.of('rules')));
  }

  /** Returns the schedule ids that no worker in `among` declares. Default: all workers. */
  async undeclared(ids: string[], among?: string[]): Promise<string[]> {
    const { keys } = this.connection;
    const declared = await this.connection.call(async (client) => {
      const workers = among ?? (await client.hkeys(keys.of('workers')));
      return Promise.all(workers.map((id) => client.smismember(keys.of(`declares:${id}`), ids)));
    });
    return ids.filter((_, index) => !declared.some((answers) => answers[index]));
  }

  /** Lets one worker take a task. Returns true for the first to ask within `ms`. */
  async tryLock(task: string, ms: number): Promise<boolean> {
    const key = this.connection.keys.of(`first:${task}`);
    return (await this.connection.call((client) => client.set(key, '', 'PX', ms, 'NX'))) !== null;
  }

  /** Makes a lock from `tryLock` expire `ms` from now. */
  async extendLock(task: string, ms: number): Promise<void> {
    const key = this.connection.keys.of(`first:${task}`);
    await this.connection.call((client) => client.set(key, '', 'PX', ms));
  }

  async endLease(id: string): Promise<void> {
    await this.connection.call((client) => client.del(this.connection.keys.of(`lease:${id}`)));
  }
}
