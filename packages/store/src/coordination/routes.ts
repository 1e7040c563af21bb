import type { Route } from '@duly/scheduling';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';

const script = new Script<{ command: string; routes: { job: string; json: string }[] }>(
  'coordination/set-routes',
);

/** The queue and priority that workers registered for each job. They outlive the workers. */
export class StoredRoutes {
  constructor(private readonly connection: Connection) {}

  async get(jobs: string[]): Promise<(Route | undefined)[]> {
    const key = this.connection.keys.of('routes');
    const routes = await this.connection.call((client) => client.hmget(key, ...jobs));
    return routes.map((route) => (route === null ? undefined : JSON.parse(route)));
  }

  /** Without `overwrite`, a job that has a route keeps it. */
  async set(routes: Map<string, Route>, overwrite: boolean): Promise<void> {
    if (routes.size === 0) return;
    await this.connection.runScript(script, {
      command: overwrite ? 'HSET' : 'HSETNX',
      routes: Array.from(routes, ([job, route]) => ({ job, json: JSON.stringify(route) })),
    });
  }

  /** Whether any worker has ever registered this queue for the job. */
  async wasRegistered(job: string, queue: string): Promise<boolean> {
    const key = this.connection.keys.of(`past-queues:${job}`);
    return (await this.connection.call((client) => client.smembers(key))).includes(queue);
  }
}
