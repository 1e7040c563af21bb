import { checkFunction, DulyError, optional } from '@duly/errors';
import { checkPositiveDuration } from '@duly/job';
import { type Duration, parseDuration } from '@duly/recurrence';
import type { Alert } from './alert.ts';
import type { Destination } from './deliver.ts';
import { hookDestination } from './hook.ts';
import { webhookDestination } from './webhook.ts';

/** Give every process the same durations, since any one of them may review a schedule. */
export interface AlertOptions {
  /** A URL that accepts Slack's `{ "text": … }`. Default: `DULY_ALERT_WEBHOOK`, else none. */
  webhook?: string;
  /**
   * Called for each alert, in one of the processes that have this option. If it throws or takes
   * over ten seconds, it is retried, up to seven calls in all.
   */
  onAlert?(alert: Alert): unknown;
  /** The board's public URL, for links in alerts. Default: `DULY_BOARD_URL`, else no links. */
  boardUrl?: string;
  /** How long a due slot may wait to start. Default: `DULY_ALERT_LATE_AFTER`, else `'1m'`. */
  lateAfter?: Duration;
  /**
   * How long a problem must be absent before its alert is resolved, so that a flapping schedule
   * raises only one alert. Default: `DULY_ALERT_RECOVER_AFTER`, else `'1m'`.
   */
  recoverAfter?: Duration;
}

export const ALERT_OPTIONS = ['webhook', 'onAlert', 'boardUrl', 'lateAfter', 'recoverAfter'];

export interface AlertSettings {
  destinations: Destination[];
  boardUrl: string | undefined;
  lateAfter: number;
  recoverAfter: number;
}

export function readAlertOptions(options: AlertOptions): AlertSettings {
  const read = <T>(key: keyof AlertOptions, variable: string, check: Check<T>) =>
    optional(options[key] ?? (process.env[variable] || undefined), (value) =>
      check(value, options[key] === undefined ? variable : key),
    );
  const { onAlert } = options;
  optional(onAlert, (hook) => checkFunction(hook, 'onAlert'));
  const webhook = read('webhook', 'DULY_ALERT_WEBHOOK', checkUrl);
  const board = read('boardUrl', 'DULY_BOARD_URL', checkUrl);
  return {
    destinations: [
      ...(webhook ? [webhookDestination(webhook)] : []),
      ...(onAlert ? [hookDestination(onAlert)] : []),
    ],
    boardUrl: board && board.origin + board.pathname.replace(/\/+$/, ''),
    lateAfter: read('lateAfter', 'DULY_ALERT_LATE_AFTER', checkPositiveDuration) ?? 60_000,
    recoverAfter: read('recoverAfter', 'DULY_ALERT_RECOVER_AFTER', parseDuration) ?? 60_000,
  };
}

type Check<T> = (value: unknown, field: string) => T;

function checkUrl(value: unknown, field: string): URL {
  const url = typeof value === 'string' && URL.canParse(value) ? new URL(value) : undefined;
  if (url?.protocol === 'https:' || url?.protocol === 'http:') return url;
  throw new DulyError(
    'INVALID_OPTION',
    `${field} must be a URL that begins with https:// or http://. Its value is not shown, as it may be a secret.`,
  );
}
