import { randomUUID } from 'node:crypto';
import { batched } from '../redis/batch.ts';
import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import type { Outcome } from '../schedules/shapes.ts';

/** How a run ended. */
export type Ending = Omit<Outcome, 'trigger'> & { result?: unknown };

/** Says that a caller's run id is in use. It outlives the run's BullMQ job. */
export interface IdClaim {
  job: string;
  queue: string;
  claimedAt: number;
  /** Tells the call that made the claim from later ones. */
  nonce: string;
  ending?: Ending;
}

const DAY = 86_400_000;
// A claim whose run was removed by hand is never ended, so it must lapse by itself.
const OPEN_MS = 30 * DAY;
const MAX_RESULT_LENGTH = 1000;

const script = defineScript<string[]>(
  'claim-ids',
  `
local claims = {}
for at = 1, #ARGV, 3 do
  local key = base .. 'run:' .. ARGV[at]
  local claim = redis.call('GET', key)
  if not claim then redis.call('SET', key, ARGV[at + 1], 'PX', ARGV[at + 2]) end
  claims[#claims + 1] = claim or ARGV[at + 1]
end
return claims
`,
);

type Request = [runId: string, claim: string, ttl: number];

export class IdClaims {
  readonly #connection: Connection;
  readonly #take: (request: Request) => Promise<string>;

  constructor(connection: Connection) {
    this.#connection = connection;
    this.#take = batched(async (requests) => (await script(connection, requests.flat()))[1]);
  }

  /** The id's claim: a new one, or that of an earlier call. */
  async take(run: { runId: string; job: string; queue: string; now: number; notBefore: number }) {
    const { runId, job, queue, now, notBefore } = run;
    const own: IdClaim = { job, queue, claimedAt: now, nonce: randomUUID() };
    const ttl = OPEN_MS + Math.max(notBefore - now, 0);
    const claim: IdClaim = JSON.parse(await this.#take([runId, JSON.stringify(own), ttl]));
    return { claim, isNew: claim.nonce === own.nonce };
  }

  async get(runId: string): Promise<IdClaim | undefined> {
    const claim = await this.#connection.call((client) => client.get(this.#key(runId)));
    return claim === null ? undefined : JSON.parse(claim);
  }

  /** With an ending, the claim holds for a day more. Without, its run is open again. */
  async set(runId: string, claim: IdClaim): Promise<void> {
    const { ending } = claim;
    const large = (JSON.stringify(ending?.result)?.length ?? 0) > MAX_RESULT_LENGTH;
    const kept = ending && large ? { ...ending, result: undefined, reason: TOO_LARGE } : ending;
    const text = JSON.stringify({ ...claim, ending: kept });
    await this.#connection.call((client) =>
      client.set(this.#key(runId), text, 'PX', ending ? DAY : OPEN_MS),
    );
  }

  #key(runId: string): string {
    return this.#connection.keys.of(`run:${runId}`);
  }
}

const TOO_LARGE = 'Its result is no longer kept.';
