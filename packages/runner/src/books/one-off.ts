import { alarm, decide, fileEnding, groupGate, PAST_DEADLINE } from '@duly/producer';
import type { Ending, Need } from '@duly/store';
import type { Judgement } from '../attempt/judge.ts';
import type { HeldRun } from '../held-run.ts';
import { hasBegun } from '../needs.ts';
import type { Runtime } from '../runtime.ts';
import type { Books, Exit, Start } from './books.ts';
import { waitUntilDue } from './early.ts';

const START: Start = { kind: 'start', fresh: false };
const SKEW_MARGIN_MS = 1000;

/** A run from `enqueue`. One with no id and no group has no records, and costs no round trip. */
export class OneOffBooks implements Books {
  readonly needs: Need[] = [];
  deadline: number | undefined;
  #groupDeadline = Infinity;
  #callOffDeadline: (() => void) | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly held: HeldRun,
  ) {}

  async review(): Promise<Exit | undefined> {
    const { data, notBefore = 0 } = this.held.run;
    const { clock } = this.runtime.core.store;
    if (data.cancel) return this.#file('cancelled', data.cancel.reason, undefined);
    const exit =
      (notBefore > clock.now() ? await this.#holdBack(notBefore) : undefined) ??
      (data.claimed ? await this.#reviewClaim() : undefined) ??
      (data.groupId === undefined ? undefined : await this.#reviewGroup(data.groupId));
    if (exit || data.startWithin === undefined || hasBegun(this.held.run)) return exit;
    // A time that was past when the run was enqueued means now.
    const startBy = Math.max(data.dueAt, this.held.run.enqueuedAt) + data.startWithin;
    this.deadline = Math.min(startBy, this.#groupDeadline);
    if (clock.now() <= startBy) return undefined;
    return this.#file('missed', decide.reasons.late(data.startWithin), true);
  }

  async isVoid(): Promise<boolean> {
    return false;
  }

  async begin(refusal: string | undefined): Promise<Exit | Start> {
    const { abort } = this.held;
    if (abort?.kind === 'cancel') return this.#file('cancelled', abort.error.message, true);
    return refusal === undefined ? START : this.#file('skipped', refusal, true);
  }

  async end(judgement: Judgement): Promise<Judgement> {
    if (judgement.status === 'retrying') {
      // A wait that would outlast its group's deadline ends just after that, in a cancel.
      const left = Math.max(this.#groupDeadline - this.runtime.core.store.clock.now(), 0);
      return { ...judgement, wait: Math.min(judgement.wait, left + SKEW_MARGIN_MS) };
    }
    const { run } = this.held;
    if (!run.data.claimed && run.data.groupId === undefined) return judgement;
    const { locks, persist } = this.runtime;
    if (locks.inDoubt(this.held)) await persist(() => locks.renew(run.queue, [this.held]));
    const { thrown: _, ...ending } = { thrown: undefined, ...judgement };
    const attempts = run.attemptsMade + 1;
    if (!this.held.lost) await this.#note({ ...ending, startedAt: run.startedAt, attempts });
    return judgement;
  }

  async endLingering(): Promise<void> {}

  close(): void {
    this.#callOffDeadline?.();
  }

  /** A run that is earlier than any worker's clock can explain was promoted by hand, and goes. */
  async #holdBack(notBefore: number): Promise<Exit | undefined> {
    const { core, persist } = this.runtime;
    const exit = await waitUntilDue(core.store, notBefore);
    if (exit?.kind !== 'postpone') return exit;
    const skews = (await persist(() => core.store.workers.list())).map(({ skew }) => skew);
    const explained = Math.max(core.store.clock.skew(), ...skews) + SKEW_MARGIN_MS;
    return exit.ms > explained ? undefined : exit;
  }

  async #reviewClaim(): Promise<Exit | undefined> {
    const { core, persist } = this.runtime;
    const { run } = this.held;
    const claim = await persist(() => core.store.claims.get(run.runId));
    if (!claim?.ending) return undefined;
    if (!decide.isRetried(claim.ending, run)) return { kind: 'file', ending: claim.ending };
    await persist(() => core.store.claims.set(run.runId, { ...claim, ending: undefined }));
    return undefined;
  }

  async #reviewGroup(id: string): Promise<Exit | undefined> {
    const { core, persist } = this.runtime;
    const { groups, clock } = core.store;
    const { run } = this.held;
    // A retry in Bull Board tells the group nothing.
    const group = await persist(() =>
      run.attemptsMade > 0 ? groups.reopen(id, run) : groups.change(id),
    );
    this.deadline = this.#groupDeadline = group?.settings.deadline ?? Infinity;
    const left = this.#groupDeadline - clock.now();
    const reason = group
      ? (group.cancelled ?? (left <= 0 ? PAST_DEADLINE : undefined))
      : 'Its group has expired.';
    if (reason !== undefined) return this.#file('cancelled', reason, true);
    if (left < Infinity) this.#callOffDeadline = alarm(left, () => this.held.cancel(PAST_DEADLINE));
    if (group?.settings.hold) {
      this.needs.push({
        gate: groupGate(id),
        max: 1,
        through: true,
        reason: 'Its group is on hold.',
      });
    }
    return undefined;
  }

  async #file(status: Ending['status'], reason: string, news: true | undefined): Promise<Exit> {
    const ending = { status, reason, attempts: this.held.run.attemptsMade };
    await this.#note(ending);
    return { kind: 'file', ending, news };
  }

  #note(ending: Omit<Ending, 'dueAt'>): Promise<void> {
    const { core, persist } = this.runtime;
    const { run } = this.held;
    const known = { runId: run.runId, dueAt: run.data.dueAt, finishedAt: core.store.clock.now() };
    return persist(() => fileEnding(core, run, { ...known, ...ending }));
  }
}
