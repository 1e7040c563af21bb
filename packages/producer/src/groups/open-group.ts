import { randomUUID } from 'node:crypto';
import { constants } from 'node:os';
import { checkKeys, DulyError, show } from '@duly/errors';
import { checkBoolean, checkChoice, checkName, checkPositiveDuration, optional } from '@duly/job';
import { type Duration, type Instant, parseInstant } from '@duly/schedule';
import type { Core } from '../core.ts';
import { groupGate } from '../gate-needs.ts';
import { callSafely } from '../logger.ts';
import { Group, groupNotFound } from './group.ts';

/** Whichever comes first releases the group, as does `group.release()` from any process. */
export interface Hold {
  /** This long after the group is made, even if this process has ended by then. */
  timeout?: Duration;
  /** When this process gets the signal, such as `'SIGUSR2'`. */
  signal?: `SIG${string}`;
  /** When this resolves in this process. For an event, give `once(emitter, name)`. */
  until?: PromiseLike<unknown>;
}

/** For a new group. By default it has no deadline and no hold. */
export interface GroupOptions {
  /** A group with this id that exists already is opened, with its own options. Default: random. */
  id?: string;
  /** Runs that have not ended this long after the group is made, or at this time, are cancelled. */
  deadline?: Duration | { at: Instant };
  /** No run starts until the group is released. Default false. */
  hold?: boolean | Hold;
  /** The first run to fail for good cancels the rest. Default false. */
  cancelOnError?: boolean;
}

// Long after the group itself has expired, so the runs that this wakes are cancelled.
const LONGEST_HOLD_MS = 60 * 86_400_000;

/** `cleanUps` gets whatever must be undone when the producer closes. */
export async function openGroup(
  core: Core,
  given: string | GroupOptions,
  cleanUps: Set<() => void>,
) {
  const { groups, gates } = core.store;
  if (typeof given === 'string') {
    if (await groups.change(checkName(given, "The group's id"))) return new Group(core, given);
    throw groupNotFound(given);
  }
  checkKeys('group', given as unknown, ['id', 'deadline', 'hold', 'cancelOnError']);
  const id = checkName(given.id ?? randomUUID(), "The group's id");
  const hold = readHold(given.hold);
  const cancelOnError = checkBoolean(given.cancelOnError ?? false, 'cancelOnError') || undefined;
  const deadlineFrom = readDeadline(given.deadline);
  const group = new Group(core, id);

  if (given.id === undefined || !(await groups.change(id))) {
    const createdAt = (await core.store.freshClock()).latest();
    const deadline = deadlineFrom(createdAt);
    const holdEnd = Math.min(createdAt + (hold?.timeout ?? LONGEST_HOLD_MS), deadline ?? Infinity);
    if (hold) await gates.hold(groupGate(id), holdEnd);
    await groups.change(id, {
      settings: { createdAt, deadline, cancelOnError, hold: hold && true },
    });
  }
  if (hold) watch(core, group, hold, cleanUps);
  return group;
}

function watch({ logger }: Core, group: Group, { signal, until }: Hold, cleanUps: Set<() => void>) {
  if (!signal && !until) return;
  const stop = () => {
    if (signal) process.off(signal, release);
    return cleanUps.delete(stop);
  };
  const release = () => {
    if (stop()) callSafely(logger, `Releasing group ${show(group.id)}`, () => group.release());
  };
  cleanUps.add(stop);
  if (signal) process.on(signal, release);
  if (until) callSafely(logger, `hold.until of group ${show(group.id)}`, () => until.then(release));
}

function readHold(hold: GroupOptions['hold'] = false): (Hold & { timeout?: number }) | undefined {
  if (typeof hold === 'boolean') return hold ? {} : undefined;
  checkKeys('hold', hold as unknown, ['timeout', 'signal', 'until']);
  const signals = Object.keys(constants.signals).filter((name) => !/KILL|STOP/.test(name));
  optional(hold.signal, (signal) => checkChoice(signal, 'hold.signal', signals));
  if (hold.until !== undefined && typeof hold.until?.then !== 'function') {
    throw new DulyError(
      'INVALID_OPTION',
      `hold.until must be a promise, but is ${show(hold.until)}.`,
    );
  }
  return {
    ...hold,
    timeout: optional(hold.timeout, (value) => checkPositiveDuration(value, 'hold.timeout')),
  };
}

function readDeadline(deadline: GroupOptions['deadline']): (now: number) => number | undefined {
  if (deadline === undefined) return () => undefined;
  if (typeof deadline !== 'object') {
    const length = checkPositiveDuration(deadline, 'deadline');
    return (now) => now + length;
  }
  if (!(deadline instanceof Date)) checkKeys('deadline', deadline as unknown, ['at']);
  const at = parseInstant(deadline instanceof Date ? deadline : deadline.at, 'deadline.at');
  return () => at;
}
