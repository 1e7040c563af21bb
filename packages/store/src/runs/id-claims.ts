import { randomUUID } from 'node:crypto';
import { batched } from '@duly/runtime';
import type { Outcome } from '@duly/scheduling';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';

/** How a run ended. */
export type RunOutcome = Omit<Outcome, 'trigger'> & { result?: unknown };

/** Reserves a run id that the caller of `enqueue` chose. It outlives the run's BullMQ job. */
export interface IdClaim {
  job: string;
  queue: string;
  claimedAt: number;
  /** A random value, by which a call recognizes the claim that it created. */
  nonce: string;
  ending?: RunOutcome;
}

const DAY = 86_400_000;
// A claim must expire even without an outcome, because a run removed by hand never gets one.
const OPEN_MS = 30 * DAY;
const MAX_RESULT_LENGTH = 1000;
const TOO_LARGE = 'Its result is no longer kept.';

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

  /** A claim with an `ending` expires after a day. Omit `ending` when the run is retried. */
  async set(runId: string, claim: IdClaim): Promise<void> {
    const { ending } = claim;
    const large = (JSON.stringify(ending?.result)?.length ?? 0) > MAX_RESULT_LENGTH;
    const kept = ending && large ? { ...ending, result: undefined, reason: TOO_LARGE } : ending;
    const text = JSON.stringify({ ...claim, ending: kept });
    await this.connection.call((client) =>
      client.set(this.#key(runId), text, 'PX', ending ? DAY : OPEN_MS),
    );
  }

  #key(runId: string): string {
    return this.connection.keys.of(`run:${runId}`);
  }
}
