import type { Cli } from '../../cli.ts';
import { baseCommand, commandGroup } from '../../define-command.ts';
import { backfill, pause, reschedule, resume, runNow } from './control.ts';
import { counts, get, history, list, next } from './read.ts';
import { remove } from './remove.ts';
import { create, set } from './set.ts';
import { exportJson, importJson } from './transfer.ts';

export function schedulesCommand(cli: Cli) {
  const commands = [
    [list, get, history, counts, next],
    [set, create, remove, exportJson, importJson],
    [pause, resume, runNow, backfill, reschedule],
  ];
  return commandGroup(
    baseCommand('schedules', 'list, set, pause and run schedules', 'duly schedules list'),
    commands.flat().map((command) => command(cli)),
  );
}
