import { randomUUID } from 'node:crypto';
import { batched } from '@duly/runtime';
import type { StoredRun } from '@duly/scheduling';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import type { RunOutcome } from './run-data.ts';

/** Reserves a run id that the caller of `enqueue` chose. It outlives the run's BullMQ job. */
export interface IdClaim {
  job: string;
  queue: string;
  claimedAt: number;
  /** A random value, by which a call recognizes the claim that it created. */
  nonce: string;
  ending?: RunOutcome;
}

// A claim must expire even without an outcome, because a run removed by hand never gets one.
const OPEN_MS = 30 * 86_400_000;

type Request = { runId: string; json: string; ttlMs: number };

const script = new Script<{ claims: Request[] }, string[]>('runs/claim-ids');

export class IdClaims {
  readonly #take: (request: Request) => Promise<string>;

  constructor(private readonly connection: Connection) {
    this.#take = batched(async (claims) => (await connection.runScript(script, { claims }))[1]);
  }

  /** Claims the id, or returns the claim of an earlier call. */
  async take(run: { runId: string; job: string; queue: string; now: number; notBefore: number }) {
    const { runId, job, queue, now, notBefore } = run;
    const own: IdClaim = { job, queue, claimedAt: now, nonce: randomUUID() };
    const ttlMs = OPEN_MS + Math.max(notBefore - now, 0);
    const claim: IdClaim = JSON.parse(
      await this.#take({ runId, json: JSON.stringify(own), ttlMs }),
    );
    return { claim, isNew: claim.nonce === own.nonce };
  }

  async get(runId: string): Promise<IdClaim | undefined> {
    const claim = await this.connection.call((client) => client.get(this.#key(runId)));
    return claim === null ? undefined : JSON.parse(claim);
  }

  /** Removes the outcome from a claim, because its run is being retried. */
  async reopen({ runId, job, queue, enqueuedAt }: StoredRun): Promise<void> {
    const claim: IdClaim = { job, queue, claimedAt: enqueuedAt, nonce: '' };
    await this.connection.call((client) =>
      client.set(this.#key(runId), JSON.stringify(claim), 'PX', OPEN_MS),
    );
  }

  /** Keeps the claim of a run that has been given a new due time. */
  async extend(runId: string, delay: number): Promise<void> {
    await this.connection.call((client) => client.pexpire(this.#key(runId), OPEN_MS + delay));
  }

  #key(runId: string): string {
    return this.connection.keys.of(`run:${runId}`);
  }
}
