import {
  type DulyEvent,
  decide,
  eventOf,
  newestFirst,
  type RunRecord,
  recordOfEntry,
  unfiledEntries,
} from '@duly/producer';
import type { Outcome, Snapshot } from '@duly/store';
import type { MemoryQueue } from './memory-queue.ts';

interface Kept {
  snapshot: Snapshot;
  wakeAt: number;
  history: Outcome[];
}

export interface LedgerPorts {
  now(): number;
  emit(event: DulyEvent): void;
  stopRun(runId: string, reason: string): void;
}

/** Schedules in memory. Every decision is the real one, and this only carries it out. */
export class MemoryLedger {
  readonly #kept = new Map<string, Kept>();

  constructor(
    readonly setting: decide.Setting,
    private readonly queue: MemoryQueue,
    private readonly ports: LedgerPorts,
  ) {}

  change<T>(id: string, step: decide.Step<T>): { value: T; draft: decide.Draft } {
    const { value, draft, write } = decide.transition(this.#read(id), this.setting, step);
    const history = this.#kept.get(id)?.history ?? [];
    history.push(...write.outcomes);
    this.#kept.set(id, {
      snapshot: decide.afterWrite(write),
      wakeAt: write.wakeAt ?? Infinity,
      history,
    });
    for (const news of draft.news) this.ports.emit(eventOf(draft, news));

    const added: string[] = [];
    for (const effect of draft.effects) {
      const { runId } = effect.run;
      if (effect.kind === 'add') added.push(this.queue.add(effect.run));
      if (effect.kind === 'remove') this.queue.remove(runId);
      if (effect.kind === 'promote') this.queue.promote(runId, draft.now);
      if (effect.kind === 'stop') this.ports.stopRun(runId, effect.reason);
    }
    if (added.length > 0) this.change(id, (next) => decide.confirm(next, added));
    return { value, draft };
  }

  glance(id: string): decide.Draft {
    return decide.glance(this.#read(id), this.setting);
  }

  /** Newest first. */
  history(id: string): RunRecord[] {
    const entries = [...(this.#kept.get(id)?.history ?? []), ...unfiledEntries(this.glance(id))];
    return entries.sort(newestFirst).map((entry) => recordOfEntry(id, entry));
  }

  outcomeOf(id: string, runId: string): Outcome | undefined {
    return this.#kept.get(id)?.history.findLast((outcome) => outcome.runId === runId);
  }

  /** When a ticker is next needed. */
  get nextAt(): number {
    let soonest = Infinity;
    for (const { wakeAt } of this.#kept.values()) soonest = Math.min(soonest, wakeAt);
    return soonest;
  }

  tick(): void {
    const now = this.ports.now();
    for (const [id, { wakeAt, snapshot }] of this.#kept) {
      if (wakeAt > now) continue;
      const open = decide.toCheck(snapshot.state, now).runs;
      const runs = new Map(open.map(({ runId }) => [runId, this.queue.runs.get(runId)]));
      this.change(id, (draft) => decide.sweep(draft, { runs, liveWorkers: undefined }));
      // A ticker never comes back within the same instant.
      const kept = this.#kept.get(id) as Kept;
      kept.wakeAt = Math.max(kept.wakeAt, now + 1);
    }
  }

  #read(id: string): Snapshot {
    const blank = {
      id,
      version: '',
      exists: false,
      definition: undefined,
      state: undefined,
      stateText: undefined,
      damage: undefined,
    };
    return { ...(this.#kept.get(id)?.snapshot ?? blank), now: this.ports.now() };
  }
}
