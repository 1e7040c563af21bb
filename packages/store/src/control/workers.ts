import { chunks } from '../redis/batch.ts';
import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import type { Route } from '../runs/queues.ts';
import { heartbeat, type Pulse, type WorkerReport } from './heartbeat.ts';

const live = defineScript<string[]>(
  'workers',
  `
local all, reports = redis.call('HGETALL', base .. 'workers'), {}
for at = 1, #all, 2 do
  if redis.call('EXISTS', base .. 'lease:' .. all[at]) == 1 then reports[#reports + 1] = all[at + 1] end
end
return reports
`,
);

/** What a worker brings to the prefix. */
export interface Offer {
  id: string;
  routes: Map<string, Route>;
  queues: string[];
  rules: string[];
  /** The ids of the schedules that it declares. */
  declares: string[];
}

/** The register of workers. One is live while it renews its lease. */
export class Workers {
  readonly #connection: Connection;

  constructor(connection: Connection) {
    this.#connection = connection;
  }

  beat(report: WorkerReport, leaseMs: number, last?: Pulse): Promise<Pulse> {
    return heartbeat(this.#connection, report, leaseMs, last);
  }

  async list(): Promise<WorkerReport[]> {
    const [, reports] = await live(this.#connection, []);
    return reports.map((report) => JSON.parse(report));
  }

  /** Routes, queues and rule names stay after the worker has gone. */
  async offer({ id, routes, queues, rules, declares }: Offer, overrule: boolean): Promise<void> {
    const { keys } = this.#connection;
    await this.#connection.call((client) =>
      Promise.all([
        ...[...routes].map(([job, route]) =>
          overrule
            ? client.hset(keys.of('routes'), job, JSON.stringify(route))
            : client.hsetnx(keys.of('routes'), job, JSON.stringify(route)),
        ),
        ...queues.map((queue) => client.sadd(keys.of('queues'), queue)),
        ...rules.map((rule) => client.sadd(keys.of('rules'), rule)),
      ]),
    );
    for (const ids of chunks(declares, 5000)) {
      await this.#connection.call((client) => client.sadd(keys.of(`declares:${id}`), ids));
    }
  }

  /** The custom rules that some worker has, or has had. */
  ruleNames(): Promise<string[]> {
    return this.#connection.call((client) => client.smembers(this.#connection.keys.of('rules')));
  }

  /** Those of `ids` that no worker in the register declares. */
  async undeclared(ids: string[]): Promise<string[]> {
    const { keys } = this.#connection;
    const declared = await this.#connection.call(async (client) => {
      const workers = await client.hkeys(keys.of('workers'));
      return Promise.all(workers.map((id) => client.smismember(keys.of(`declares:${id}`), ids)));
    });
    return ids.filter((_, index) => !declared.some((answers) => answers[index]));
  }

  async endLease(id: string): Promise<void> {
    await this.#connection.call((client) => client.del(this.#connection.keys.of(`lease:${id}`)));
  }
}
