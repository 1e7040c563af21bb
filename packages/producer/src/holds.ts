import { type Engine, type HeldRuns, MAX_ID_LENGTH, parseHoldName } from '@duly/engine';
import { checkKeys, checkName, optional } from '@duly/errors';
import type { HoldScope } from '@duly/job';
import { chunks, defined } from '@duly/runtime';
import { z } from 'zod';
import { PAGE_OPTIONS, type Page, type PageOptions, pageOf, readPage } from './page.ts';

/** A hold that a handler has placed on runs by throwing a `RateLimitError`. */
export interface HoldRecord {
  /** The job whose runs are held. */
  job: string;
  /** Which of the job's runs are held: all, those of one tenant or key, or one run. */
  scope: HoldScope;
  /** The tenant whose runs are held. With the scope `'tenant'`, missing for runs with no tenant. */
  tenant?: string;
  /** The limit key whose runs are held. */
  key?: string;
  /** The run that is held. */
  runId?: string;
  /** When the hold ends. */
  until: Date;
  /** The start of the error's message. */
  message: string;
}

/** Selects holds. Every field that is given must equal the hold's. */
export type HoldFilter = Partial<Pick<HoldRecord, 'job' | 'tenant' | 'key' | 'runId'>>;

/** The type of `producer.holds`. */
export interface Holds {
  /** Lists the holds that have not ended, in order of job. */
  list(options?: HoldFilter & PageOptions): Promise<Page<HoldRecord>>;
  /** Ends the holds that match the filter, so that their runs can start. `{}` matches all holds. */
  lift(filter: HoldFilter): Promise<{ count: number }>;
}

const FILTERS = ['job', 'tenant', 'key', 'runId'] as const;
const FIELD_OF_SCOPE = { job: 'job', tenant: 'tenant', key: 'key', run: 'runId' } as const;

export function holdsOf({ store }: Engine): Holds {
  /** Returns the matching holds by the names of their limiters. */
  async function find(filter: HoldFilter): Promise<Map<string, HoldRecord>> {
    for (const field of FILTERS)
      optional(filter[field], (value) => checkName(value, field, MAX_ID_LENGTH));
    const found = new Map<string, HoldRecord>();
    for await (const holds of store.holds.all()) {
      for (const { name, until, message } of holds) {
        const { job, scope, value } = parseHoldName(name) as HeldRuns;
        const held = defined({ [FIELD_OF_SCOPE[scope]]: value, job, scope });
        const hold: HoldRecord = { ...held, until: new Date(until), message };
        if (FILTERS.every((field) => (filter[field] ?? hold[field]) === hold[field]))
          found.set(name, hold);
      }
    }
    return found;
  }

  return {
    async list(options = {}) {
      checkKeys('list', options as unknown, [...FILTERS, ...PAGE_OPTIONS]);
      const { limit, after = '' } = readPage(options, z.string());
      const found = await find(options);
      const names = [...found.keys()].filter((name) => name > after).sort();
      return pageOf(names, limit, (page) => page.map((name) => found.get(name) as HoldRecord));
    },
    async lift(filter) {
      checkKeys('lift', filter as unknown, FILTERS);
      const names = [...(await find(filter)).keys()];
      for (const some of chunks(names, 100))
        await Promise.all(some.map((name) => store.limiter.open(name)));
      // One call resumes only so many runs. Workers resume the rest when they hear of them.
      await store.signals.send({ kind: 'beat' });
      return { count: names.length };
    },
  };
}
