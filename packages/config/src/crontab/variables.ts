import { show } from '@duly/errors';
import { checkTimezone } from '@duly/recurrence';
import type { EntryVariables, Mapping } from '../document.ts';
import { literal } from '../variables.ts';
import { refuse } from './lines.ts';
import { VariableHistory } from './variable-history.ts';

/** The variables that a crontab has set so far. Each applies to the entries below it. */
export class CrontabVariables {
  readonly #values = new VariableHistory();
  #timezone: string | undefined;
  #jitter: string | undefined;

  /** Sets a variable. Returns a warning if the line will not do what it appears to do. */
  set(name: string, value: string): string | undefined {
    if (name === 'CRON_TZ') {
      if (/\s[*@]/.test(value)) refuse('CRON_TZ needs a line of its own, above its entries.');
      this.#timezone = value === '' ? undefined : checkTimezone(value);
    } else if (name === 'RANDOM_DELAY') {
      if (!/^\d{0,4}$/.test(value)) refuse(`RANDOM_DELAY must be minutes, but is ${show(value)}.`);
      this.#jitter = Number(value) > 0 ? `${value}m` : undefined;
    } else {
      this.#values.set(name, value);
    }
    return this.#warning(name, value);
  }

  get(name: string): string | undefined {
    return this.#values.get(name);
  }

  snapshot(): EntryVariables {
    return this.#values.snapshot();
  }

  /** Returns the jobs file options that the current variables imply. */
  options(): Mapping {
    const [SHELL, HOME] = [this.get('SHELL'), this.get('HOME')];
    return {
      timezone: this.#timezone,
      jitter: this.#jitter,
      shell: SHELL || undefined,
      cwd: HOME ? literal(HOME) : undefined,
    };
  }

  #warning(name: string, value: string): string | undefined {
    if (/^MAIL(TO|FROM)$/.test(name) && value !== '') {
      return `${name} is not honoured: Duly sends no mail. Output goes to each run's log.`;
    }
    if (name === 'START_HOURS_RANGE') {
      return 'START_HOURS_RANGE belongs in an anacrontab, and has no effect. Put the hours in each entry.';
    }
    if (name === 'TZ' && this.#timezone === undefined) {
      return 'TZ reaches the commands, but does not change when they run. For that, set CRON_TZ.';
    }
    if (/(^|[:/])(\$\{?[A-Z_]{2,}\}?|~)([:/]|$)/.test(value)) {
      return `Cron expands neither $NAME nor ~ in a variable, so ${name} holds them as written.`;
    }
    return /\s#\s/.test(value) ? `The # and what follows it are part of ${name}.` : undefined;
  }
}
