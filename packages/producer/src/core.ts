import { checkKeys } from '@duly/errors';
import { checkBoolean, checkChoice, checkFunction, checkName, type Logger } from '@duly/job';
import { checkTimezone, type Rules } from '@duly/schedule';
import { openStore, type Store, type StoreOptions } from '@duly/store';
import { Events } from './events.ts';
import { createLogger, safeLogger } from './logger.ts';
import type { MonitorOption } from './monitored.ts';
import { Tally } from './overview/tally.ts';
import { Routes } from './routes.ts';
import { Waiters } from './runs/waiters.ts';
import { Ledger } from './schedules/ledger.ts';

/** Where Redis is, and the settings that producers, workers and boards share. */
export interface ProducerOptions extends StoreOptions {
  /** The zone of schedules that name none. It is stored with each. Default `'UTC'`. */
  timezone?: string;
  /** Custom rules, which `when` names as `rule NAME`. A ticker without one leaves its schedules. */
  rules?: Rules;
  /** `false` for none. Default: pino, to stderr in a producer and to stdout in a worker. */
  logger?: Logger | false;
  /**
   * With `false`, this process runs no ticker and declares no schedule, whatever else it is told.
   * One-off runs work as ever. Default: true, unless `DULY_SCHEDULING` is `off`.
   */
  scheduling?: boolean;
  /** From `startMonitor`. It gets this one's metrics and health. Default: none. */
  monitor?: MonitorOption;
}

export const PRODUCER_OPTIONS = [
  'redis',
  'prefix',
  'timezone',
  'rules',
  'logger',
  'scheduling',
  'monitor',
];

/** What the parts of a producer, or of a worker, share. */
export class Core {
  readonly logger: Logger;
  readonly timezone: string;
  readonly rules: Rules | undefined;
  readonly scheduling: boolean;
  readonly store: Store;
  readonly events: Events;
  readonly routes: Routes;
  readonly ledger: Ledger;
  readonly waiters: Waiters;
  onClosed: (() => void) | undefined;
  readonly #tally: Tally;

  constructor(options: ProducerOptions, logTo: NodeJS.WriteStream) {
    this.logger = safeLogger(options.logger ?? createLogger(logTo));
    this.timezone = checkTimezone(options.timezone ?? 'UTC');
    this.rules = checkRules(options.rules);
    this.scheduling = checkBoolean(options.scheduling ?? schedulingByDefault(), 'scheduling');
    this.store = openStore(options, this.logger);
    this.events = new Events(this.store, this.logger);
    this.routes = new Routes(this.store);
    this.ledger = new Ledger(this);
    this.waiters = new Waiters(this.events);
    this.#tally = new Tally(this.store);
    this.events.on('*', (event) => this.#tally.count(event));
  }

  async close(): Promise<void> {
    this.waiters.close();
    if (this.store.connected()) await this.ledger.idle();
    await Promise.all([this.events.close(), this.#tally.flush()]);
    await this.store.close();
    this.onClosed?.();
  }
}

export function checkRules(rules: Rules | undefined): Rules | undefined {
  if (rules === undefined) return undefined;
  checkKeys('rules', rules, Object.keys(rules ?? {}));
  for (const [name, rule] of Object.entries(rules)) {
    checkFunction(rule, `rules.${checkName(name, "A rule's name")}`);
  }
  return rules as Rules;
}

function schedulingByDefault(): boolean {
  const value = process.env.DULY_SCHEDULING?.toLowerCase() || 'on';
  return checkChoice(value, 'DULY_SCHEDULING', ['on', 'off']) === 'on';
}
