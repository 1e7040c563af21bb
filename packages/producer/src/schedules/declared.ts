import type { Core } from '../core.ts';
import { define } from '../decide/define.ts';
import type { Draft } from '../decide/draft.ts';
import { planOf } from '../decide/plan.ts';
import { runAtStart } from '../decide/requests.ts';
import { remove } from '../decide/withdraw.ts';
import type { ParsedSchedule } from './parse.ts';
import { scanIds } from './scan.ts';
import { changeOwned, compare, storeAll } from './sync.ts';

/** The schedules that a worker brings with it. */
export interface Declaration {
  schedules: ParsedSchedule[];
  source: string | undefined;
  /** When the worker started, by Redis's clock. */
  startedAt: number;
}

/**
 * Sets a starting worker's schedules. Those of its source that it lacks are only marked as
 * retiring, because an older worker that declares them may still be up.
 */
export async function declare(core: Core, { schedules, source, startedAt }: Declaration) {
  const { result, stale } = await compare(core, schedules, source);
  await storeAll(core, stale, source, (draft, definition) => {
    const difference = define(draft, definition);
    Object.assign(draft.state, { retiring: undefined, declaredAt: startedAt });
    return difference;
  });
  if (source === undefined) return;
  await changeOwned(core, result.removed, source, (draft) => {
    draft.state.retiring = true;
  });
}

/** After Redis has lost its data. Whichever worker comes first, the latest to have started wins. */
export async function redeclare(core: Core, { schedules, source, startedAt }: Declaration) {
  const { stale } = await compare(core, schedules, source);
  await storeAll(core, stale, source, (draft, definition) => {
    if (draft.exists && (draft.state.declaredAt ?? Infinity) >= startedAt) return 'unchanged';
    const difference = define(draft, definition);
    draft.state.declaredAt = startedAt;
    return difference;
  });
}

/** Removes the retiring schedules that no worker declares any more. */
export async function retire(core: Core): Promise<void> {
  // A worker that starts meanwhile and declares one takes its mark away first.
  const step = (draft: Draft) => {
    const { retiring } = draft.state;
    if (retiring) remove(draft);
    return retiring;
  };
  for await (const ids of scanIds(core.store, { retiring: true })) {
    const undeclared = await core.store.workers.undeclared(ids);
    for (const { draft, value } of await core.ledger.call(undeclared.map((id) => ({ id, step })))) {
      if (value)
        core.logger.info({ scheduleId: draft.id }, 'Removed a schedule that no worker declares.');
    }
  }
}

/** Makes the `@reboot` runs of a worker that has started. */
export async function reboot(core: Core, { schedules, startedAt }: Declaration, worker: string) {
  const options = { anchor: startedAt, rules: core.rules };
  const atStart = schedules.filter(
    ({ id, definition }) => planOf(id, definition, options).timeline.atStart,
  );
  await core.ledger.call(
    atStart.map(({ id }) => ({ id, step: (draft) => runAtStart(draft, worker) })),
  );
}
