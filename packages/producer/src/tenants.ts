import { changeTenant, diffFields, type Engine } from '@duly/engine';
import { checkKeys, checkName } from '@duly/errors';
import { parseTenantSettings, type TenantSettings } from '@duly/job';
import type { StoredTenant } from '@duly/store';
import { z } from 'zod';
import {
  PAGE_OPTIONS,
  type Page,
  type PageOptions,
  pageOf,
  readPage,
  writeCursor,
} from './page.ts';
import { readTenantLoads, type TenantLoad } from './survey/tenant-usage.ts';

/** The settings that apply to a tenant: its own, with the defaults filled in. */
export interface TenantRecord {
  /** The tenant's name. */
  name: string;
  /** Whether the tenant is paused, in which case none of its runs starts. */
  paused: boolean;
  /** How many runs it starts for each run of a tenant with weight 1. */
  weight: number;
  /** How many of its runs may be running at once. Missing if there is no limit. */
  concurrency?: number;
  /** How many of its runs may start in `per` milliseconds. Missing if there is no limit. */
  rate?: { max: number; per: number };
}

/** A tenant's settings, and what it has in the queues now. */
export interface TenantUsage extends TenantRecord, TenantLoad {}

/** The type of `producer.tenants`. A tenant need not be set before a run uses its name. */
export interface Tenants {
  /**
   * Replaces the tenant's settings, or removes them if given `{}`. They apply at once, also to the
   * runs that are waiting. A paused tenant stays paused.
   */
  set(name: string, settings: TenantSettings): Promise<TenantRecord>;
  /** Returns the settings that apply to the tenant, which are the defaults if it has none. */
  get(name: string): Promise<TenantRecord>;
  /** Lists the tenants that have settings of their own or are paused, in order of name. */
  list(options?: PageOptions): Promise<Page<TenantRecord>>;
  /**
   * Lists the tenants that have runs in progress or waiting, busiest first, and then the others that
   * `list` has.
   */
  usage(options?: PageOptions): Promise<Page<TenantUsage>>;
  /** Stops the tenant's runs from starting, in every queue. Runs in progress finish. */
  pause(name: string): Promise<TenantRecord>;
  /** Resumes a paused tenant. Safe to repeat. */
  resume(name: string): Promise<TenantRecord>;
  /** Replaces the settings that a tenant has where it has none of its own. `{}` removes them. */
  setDefaults(settings: TenantSettings): Promise<void>;
  /** Returns the defaults, with durations in milliseconds. */
  getDefaults(): Promise<TenantSettings>;
}

export function tenantsOf(engine: Engine): Tenants {
  const { tenants } = engine.store;
  const nameOf = (name: unknown) => checkName(name, "The tenant's name");
  const get = async (name: string) => recordOf(name, await tenants.get(nameOf(name)));
  /** Changes a tenant, or with the name '' the defaults. */
  async function change(call: string, name: string, what: Parameters<typeof changeTenant>[2]) {
    const before = await tenants.get(name);
    const after = await changeTenant(engine, name, what);
    const fieldsOf = ({ paused, own }: StoredTenant) => ({ paused, ...own });
    const diff = diffFields(fieldsOf(before), fieldsOf(after));
    if (diff) await engine.changes.record(`tenants.${call}`, { detail: name, diff });
    return recordOf(name, after);
  }
  return {
    set: async (name, settings) =>
      change('set', nameOf(name), { settings: parseTenantSettings(settings) }),
    get,
    async list(options = {}) {
      checkKeys('list', options as unknown, PAGE_OPTIONS);
      const { limit, after = '' } = readPage(options, z.string());
      const names = await tenants.names(after, limit + 1);
      return pageOf(names, limit, (page) => Promise.all(page.map(get)));
    },
    async usage(options = {}) {
      checkKeys('usage', options as unknown, PAGE_OPTIONS);
      // The position is an offset among the busy tenants, or else the name of an idle one.
      const { limit, after = 0 } = readPage(
        options,
        z.union([z.number().int().min(0), z.string()]),
      );
      const { loads, idle } = await readTenantLoads(engine);
      const busy = [...loads].sort(
        ([name, a], [other, b]) =>
          b.running - a.running || b.waiting - a.waiting || (name < other ? -1 : 1),
      );
      const positions = busy.map(([name], index) => [name, index + 1] as [string, number | string]);
      positions.splice(0, typeof after === 'number' ? after : busy.length);
      const listed = await tenants.names(
        typeof after === 'string' ? after : '',
        limit + 1 + busy.length,
      );
      for (const name of listed) if (!loads.has(name)) positions.push([name, name]);
      const reads = positions.slice(0, limit).map(async ([name]) => ({
        ...recordOf(name, await tenants.get(name)),
        ...(loads.get(name) ?? idle),
      }));
      const cursor = positions.length > limit ? writeCursor(positions[limit - 1]?.[1]) : undefined;
      return { items: await Promise.all(reads), cursor };
    },
    pause: async (name) => change('pause', nameOf(name), { paused: true }),
    resume: async (name) => change('resume', nameOf(name), { paused: false }),
    async setDefaults(settings) {
      await change('setDefaults', '', { settings: parseTenantSettings(settings) });
    },
    getDefaults: async () => (await tenants.get('')).own,
  };
}

function recordOf(name: string, { paused, settings }: StoredTenant): TenantRecord {
  return { name, paused, ...settings };
}
