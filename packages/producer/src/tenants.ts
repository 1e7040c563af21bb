import { changeTenant, type Engine } from '@duly/engine';
import { checkKeys, checkName } from '@duly/errors';
import { parseTenantSettings, type TenantSettings } from '@duly/job';
import type { StoredTenant } from '@duly/store';
import { z } from 'zod';
import { PAGE_OPTIONS, type Page, type PageOptions, readPage, writeCursor } from './page.ts';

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
  const change = async (name: string, what: Parameters<typeof changeTenant>[2]) =>
    recordOf(name, await changeTenant(engine, nameOf(name), what));
  return {
    set: async (name, settings) => change(name, { settings: parseTenantSettings(settings) }),
    get,
    async list(options = {}) {
      checkKeys('list', options as unknown, PAGE_OPTIONS);
      const { limit, after = '' } = readPage(options, z.string());
      const names = await tenants.names(after, limit + 1);
      const items = await Promise.all(names.slice(0, limit).map(get));
      return { items, cursor: names.length > limit ? writeCursor(names[limit - 1]) : undefined };
    },
    pause: (name) => change(name, { paused: true }),
    resume: (name) => change(name, { paused: false }),
    async setDefaults(settings) {
      await changeTenant(engine, '', { settings: parseTenantSettings(settings) });
    },
    getDefaults: async () => (await tenants.get('')).own,
  };
}

function recordOf(name: string, { paused, settings }: StoredTenant): TenantRecord {
  return { name, paused, ...settings };
}
