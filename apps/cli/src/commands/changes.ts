import type { ChangeOrigin, ChangeRecord, FieldChange } from '@duly/producer';
import type { Cli } from '../cli.ts';
import { baseCommand, commandGroup, redisCommand } from '../define-command.ts';
import { type PageFlags, printList, withPageFlags } from '../pagination.ts';
import { timeText } from '../text/time.ts';

export function changesCommand(cli: Cli) {
  const help = [
    'list who changed what, with the old and new values',
    'duly changes list',
    'duly changes list --schedule backup',
  ] as const;
  const list = redisCommand('list', ...help).option(
    '--schedule <id>',
    'only changes to this schedule',
  );
  withPageFlags(list).action(async (flags: PageFlags & { schedule?: string }) => {
    const scheduleId = flags.schedule;
    const { changes } = await cli.producer();
    await printList(cli, flags, 'changes', (page) => changes.list({ scheduleId, ...page }), {
      TIME: ({ at }) => timeText(at),
      ACTION: ({ action }) => action,
      SUBJECT: (change) => (scheduleId ? undefined : (change.scheduleId ?? change.runId)),
      BY: ({ origin }) => originText(origin),
      CHANGE: (change) => changeText(change) || undefined,
    });
  });
  return commandGroup(baseCommand('changes', ...help), [list]);
}

function originText({ via, user, address, forwardedFor, pid }: ChangeOrigin): string {
  const from = forwardedFor ? `${forwardedFor} through ${address}` : address;
  return `${user ? `${user}@` : ''}${from} (${via ? `${via}, process ${pid}` : 'board'})`;
}

function changeText({ effect, detail, diff, schedules = [], count = 0 }: ChangeRecord): string {
  if (schedules.length > 0) {
    const ids = schedules.map(({ scheduleId }) => scheduleId);
    return `${detail} (${ids.join(', ')}${count > ids.length ? ', …' : ''})`;
  }
  const fields = Object.entries(diff ?? {}).map(
    ([name, field]) => `${name}: ${fieldText(field, effect !== 'removed')}`,
  );
  // The detail of an edit is the schedule's rule, which the diff shows if it has changed.
  if (effect === 'changed' && diff) return fields.join('; ');
  return [effect, detail, ...fields].filter(Boolean).join('; ');
}

function fieldText({ from, to, hidden, keys = [], truncated }: FieldChange, hasNew: boolean) {
  if (hidden) {
    const names = keys.length > 0 ? `${keys.join(', ')}${truncated ? ', …' : ''} ` : '';
    return `${names}(values are not recorded)`;
  }
  const values = (hasNew ? [from, to] : [from]).map((value) => JSON.stringify(value) ?? 'not set');
  return `${values.join(' → ')}${truncated ? ' (shortened)' : ''}`;
}
