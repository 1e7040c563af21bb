import { randomUUID } from 'node:crypto';
import type { RunData } from '@duly/scheduling';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import { toJobId, toRunId } from './run-data.ts';

/** A batch of runs on its way from one queue to another. */
export interface Move {
  token: string;
  from: string;
  to: string;
  /** Steps are refused after this time, and the process must read the move again. */
  deadline: number;
}

export interface MovedRun {
  runId: string;
  job: string;
  data: RunData;
}

/** Called while the runs are in both queues, to update whatever else refers to their queue. */
export type OnMoved = (runs: MovedRun[], move: Move) => Promise<void>;

const TIME_ALLOWED_MS = 60_000;

/** A BullMQ job in transit. `score` is its score among the delayed jobs, or '' if it is due. */
type PackedJob = [id: string, score: string, fields: string[], logs: string[], keyTtl: string];
type Step = Pick<Move, 'token' | 'deadline'>;

const parkJobs = new Script<Step & { jobIds: string[] }, PackedJob[]>('runs/move-park');
const insertJobs = new Script<Step & { jobsJson: string }>('runs/move-insert');
const closeMove = new Script<Step>('runs/move-close');
const updateReferences = new Script<{
  oldText: string;
  newText: string;
  runs: { runId: string; groupId?: string }[];
}>('runs/move-references');

/**
 * Moves runs between queues. On a cluster, two queues can be on different nodes, so no script can do
 * that in one step. A move is first listed in `moves`. Its runs are then parked in the old queue,
 * copied to the new one, and deleted from the old one. Each step is safe to repeat, so any process
 * can finish a listed move. At every moment a read finds each run, and at most one copy can start.
 */
export class Moves {
  constructor(private readonly connection: Connection) {}

  /**
   * Returns the ids of the runs that moved. It does not move runs that are locked or finished, the
   * runs of a paused queue, or any after the first MiB of data.
   */
  async move(from: string, to: string, runIds: string[], onMoved: OnMoved): Promise<string[]> {
    const token = randomUUID();
    const deadline = (await this.connection.freshClock()).now() + TIME_ALLOWED_MS;
    const listing = JSON.stringify({ from, to });
    await this.connection.call((client) => client.hset(this.#key, token, listing));
    return this.#execute({ token, from, to, deadline }, runIds.map(toJobId), onMoved);
  }

  /** The moves that are under way, or whose process died. */
  async unfinished(): Promise<Move[]> {
    const deadline = (await this.connection.freshClock()).now() + TIME_ALLOWED_MS;
    const moves = Object.entries(await this.connection.call((client) => client.hgetall(this.#key)));
    return moves.map(([token, json]) => ({ ...JSON.parse(json), token, deadline }));
  }

  /** Finishes a move for the runs already parked. The process that began it may still be alive. */
  async finish(move: Move, onMoved: OnMoved): Promise<void> {
    await this.#execute(move, [], onMoved);
  }

  get #key(): string {
    return this.connection.keys.of('moves');
  }

  async #execute(move: Move, jobIds: string[], onMoved: OnMoved): Promise<string[]> {
    const connection = this.connection;
    const { token, from, to, deadline } = move;
    const [source, target] = [connection.keys.ofQueue(from, ''), connection.keys.ofQueue(to, '')];
    const [, jobs] = await connection.runScript(parkJobs, { token, deadline, jobIds }, source);
    const runs = jobs.map(unpack);
    if (runs.length > 0) {
      const jobsJson = JSON.stringify(jobs);
      await connection.runScript(insertJobs, { token, deadline, jobsJson }, target);
      await connection.runScript(updateReferences, {
        oldText: `"queue":${JSON.stringify(from)}`,
        newText: `"queue":${JSON.stringify(to)}`,
        runs: runs.map(({ runId, data }) => ({ runId, groupId: data.groupId })),
      });
      await onMoved(runs, move);
    }
    await connection.runScript(closeMove, { token, deadline }, source);
    await connection.runScript(closeMove, { token, deadline }, target);
    await connection.call((client) => client.hdel(this.#key, token));
    return runs.map(({ runId }) => runId);
  }
}

function unpack([jobId, , fields]: PackedJob): MovedRun {
  const field = (name: string) =>
    fields[fields.findIndex((text, at) => at % 2 === 0 && text === name) + 1] as string;
  return { runId: toRunId(jobId), job: field('name'), data: JSON.parse(field('data')) ?? {} };
}
