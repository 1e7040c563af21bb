import { decide, filedOutcome } from '@duly/producer';
import type { Need, Snapshot } from '@duly/store';
import type { Judgement } from '../attempt/judge.ts';
import type { HeldRun } from '../held-run.ts';
import type { Runtime } from '../runtime.ts';
import type { Books, Exit, Start } from './books.ts';
import { waitUntilDue } from './early.ts';

/** Whatever ends the earlier run ends this delay too, and a ticker's sweep sees to it if not. */
const PARKED_MS = 3_600_000;

/** A schedule's run. The schedule's state says whether it may begin, and for which slot. */
export class ScheduleBooks implements Books {
  readonly needs: Need[] = [];
  readonly deadline = undefined;
  #known: Snapshot | undefined;

  constructor(
    private readonly runtime: Runtime,
    private readonly held: HeldRun,
    private readonly id: string,
  ) {}

  review(): Promise<Exit | undefined> {
    return waitUntilDue(this.runtime.core.store, this.held.run.notBefore ?? 0);
  }

  async isVoid(): Promise<boolean> {
    const { core, persist } = this.runtime;
    const { runId, attemptsMade } = this.held.run;
    const { state } = await persist(() => core.store.schedules.read(this.id));
    return attemptsMade === 0 && !decide.isOpen(state, runId);
  }

  async begin(refusal: string | undefined): Promise<Exit | Start> {
    const { core, persist } = this.runtime;
    const { run, delivery } = this.held;
    for (;;) {
      const { value: verdict, snapshot, draft } = await this.#arrive(refusal);
      this.#known = snapshot;
      if (verdict.kind === 'void') return { kind: 'discard' };
      if (verdict.kind === 'elsewhere') return { kind: 'bounce' };
      if (verdict.kind === 'over') return { kind: 'file', ending: verdict.outcome };
      if (verdict.kind === 'blocked') {
        return { kind: 'postpone', ms: PARKED_MS, after: () => this.#park() };
      }
      if (verdict.kind === 'go') {
        const { begun, first, definition } = verdict;
        // The ticket has passed to a later slot than the one that it was made for.
        if (begun.dueAt !== run.data.dueAt)
          await persist(() => delivery.amend({ dueAt: begun.dueAt }));
        const isSlot = begun.trigger === 'slot' || begun.trigger === 'backfill';
        const schedule = { definition, createdAt: draft.state.createdAt, isSlot };
        return { kind: 'start', fresh: first, schedule };
      }
      const exit = await waitUntilDue(core.store, verdict.until);
      if (exit) return exit;
    }
  }

  async end(judgement: Judgement, lingers: boolean): Promise<Judgement> {
    const { runId, deliveries } = this.held.run;
    const { status } = judgement;
    const counted = await this.#change((draft) =>
      decide.endAttempt(draft, {
        runId,
        delivery: deliveries,
        status,
        error: 'error' in judgement ? judgement.error : undefined,
        reason: 'reason' in judgement ? judgement.reason : undefined,
        lingersOn: lingers ? this.runtime.id : undefined,
      }),
    );
    if (counted.status === status) return judgement;
    return { status: 'cancelled', reason: counted.reason ?? '' };
  }

  endLingering(): Promise<void> {
    const { runId, deliveries } = this.held.run;
    return this.#change((draft) => decide.endLingering(draft, runId, deliveries));
  }

  close(): void {}

  #arrive(refusal: string | undefined) {
    const { core, persist, settings, id: worker } = this.runtime;
    const { run } = this.held;
    const expectedDuration = settings.jobs.get(run.job)?.policy.expectedDuration;
    const arrival = { run, worker, refusal, expectedDuration };
    const begin = (draft: decide.Draft) => decide.begin(draft, arrival);
    const prepare = (snapshot: Snapshot) => {
      if (decide.isOpen(snapshot.state, run.runId)) return begin;
      return filedOutcome(core, snapshot, run).then(
        (filed) =>
          (draft: decide.Draft): decide.Verdict => {
            decide.reopen(draft, run, filed);
            const verdict = begin(draft);
            return verdict.kind === 'void' && filed
              ? { kind: 'over', outcome: filed.outcome }
              : verdict;
          },
      );
    };
    return persist(() => core.ledger.change({ id: this.id, prepare }));
  }

  async #park(): Promise<void> {
    const { run } = this.held;
    const isOpen = await this.#change((draft) => {
      decide.park(draft, run.runId);
      return decide.isOpen(draft, run.runId);
    });
    // It was withdrawn while this worker had it locked, so nobody else could remove it.
    if (!isOpen) await this.runtime.core.store.runs.remove(run);
  }

  async #change<T>(step: decide.Step<T>): Promise<T> {
    const { core, persist } = this.runtime;
    const known = this.#known;
    this.#known = undefined;
    return (await persist(() => core.ledger.change({ id: this.id, known, step }))).value;
  }
}
