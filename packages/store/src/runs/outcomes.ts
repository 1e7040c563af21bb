import { batched } from '@duly/runtime';
import type { StoredRun } from '@duly/scheduling';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import type { GroupSettings, Member } from './groups.ts';
import type { IdClaim } from './id-claims.ts';
import type { RunOutcome } from './run-data.ts';

/** What is stored about a one-off run outside its BullMQ job. */
export interface StoredContext {
  /** The outcome in the run's id claim or its group. It may be from before a retry by hand. */
  outcome: RunOutcome | undefined;
  /** Missing if the run has no group, or the group has expired. */
  group: { settings: GroupSettings; cancelled: string | undefined } | undefined;
}

type Text = string | null;
type Write = { runId: string } & Record<
  'claim' | 'groupId' | 'member' | 'result',
  string | undefined
>;
type Read = { runId: string; isClaimed: number | undefined; groupId: string | undefined };

const KEEP_MS = 86_400_000;
const MAX_CLAIM_RESULT_LENGTH = 1000;
const RESULT_NOT_KEPT = 'Its result is no longer kept.';

const writeOutcomes = new Script<{ keepMs: number; outcomes: Write[] }, Text[]>(
  'runs/write-outcomes',
);
const readOutcomes = new Script<
  { runs: Read[] },
  [claim: Text, member: Text, settings: Text, cancelled: Text][]
>('runs/read-outcomes');

/**
 * The outcomes of one-off runs that have an id claim or a group, both of which outlive the BullMQ
 * job. A worker stores the outcome here first. If it dies before it has told BullMQ, the next worker
 * finds the outcome and does not start the run again.
 */
export class Outcomes {
  readonly #write;
  readonly #read;
  readonly #deleteResult;

  constructor(private readonly connection: Connection) {
    this.#write = batched(
      async (outcomes: Write[]) =>
        (await connection.runScript(writeOutcomes, { keepMs: KEEP_MS, outcomes }))[1],
      {
        lengthOf: ({ claim, member, result }) =>
          (claim?.length ?? 0) + (member?.length ?? 0) + (result?.length ?? 0),
      },
    );
    this.#read = batched(
      async (runs: Read[]) => (await connection.runScript(readOutcomes, { runs }))[1],
    );
    this.#deleteResult = batched(async (runIds: string[]) => {
      await connection.call((client) => client.unlink(runIds.map((id) => this.#resultKey(id))));
      return [];
    });
  }

  /**
   * Safe to repeat. A claim keeps only a short result and a group keeps none, so any other result is
   * stored apart. `hasCopy` then says that `deleteResult` must be called once BullMQ has the result.
   */
  async write(run: StoredRun, outcome: RunOutcome) {
    const { runId, job, queue, data, enqueuedAt } = run;
    const result = JSON.stringify(outcome.result) as string | undefined;
    const isLong = (result?.length ?? 0) > MAX_CLAIM_RESULT_LENGTH;
    const ending = isLong ? { ...outcome, result: undefined, reason: RESULT_NOT_KEPT } : outcome;
    const claim: IdClaim = { job, queue, claimedAt: enqueuedAt, nonce: '', ending };
    const error = outcome.error && { ...outcome.error, stack: undefined };
    const summary = { ...outcome, error, result: undefined };
    const member: Member = { job, queue, dueAt: data.dueAt, addedAt: enqueuedAt, ending: summary };
    const hasCopy = result !== undefined && (isLong || !data.claimed);
    const settings = await this.#write({
      runId,
      claim: data.claimed && JSON.stringify(claim),
      groupId: data.groupId,
      member: data.groupId === undefined ? undefined : JSON.stringify(member),
      result: hasCopy ? result : undefined,
    });
    return { hasCopy, settings: parse<GroupSettings>(settings) };
  }

  async read({ runId, data }: StoredRun): Promise<StoredContext> {
    const request = { runId, isClaimed: data.claimed && 1, groupId: data.groupId };
    const [claim, member, settingsJson, cancelled] = await this.#read(request);
    const settings = parse<GroupSettings>(settingsJson);
    const group = settings && { settings, cancelled: cancelled ?? undefined };
    const outcome = parse<IdClaim>(claim)?.ending ?? parse<Member>(member)?.ending;
    if (outcome?.status !== 'succeeded' || outcome.result !== undefined) return { outcome, group };
    const copy = await this.connection.call((client) => client.get(this.#resultKey(runId)));
    if (copy === null) return { outcome, group };
    return { outcome: { ...outcome, result: JSON.parse(copy), reason: undefined }, group };
  }

  async deleteResult(runId: string): Promise<void> {
    await this.#deleteResult(runId);
  }

  #resultKey(runId: string): string {
    return this.connection.keys.of(`result:${runId}`);
  }
}

function parse<T>(json: Text): T | undefined {
  return json === null ? undefined : JSON.parse(json);
}
