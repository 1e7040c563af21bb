import { NO_SETTINGS, type Store, type StoredTenant } from '@duly/store';
import { LRUCache } from 'lru-cache';
import type { RetryUntilConnected } from '../retry-until-connected.ts';
import type { KnownLimits } from './known-limits.ts';

/** `maxSize` is used because `max` would allocate room for every entry in each worker. */
const CACHE_OPTIONS = { maxSize: 20_000, sizeCalculation: () => 1 };

/** A worker's cache of tenants' settings. They can be too many to send with each heartbeat. */
export class KnownTenants {
  #version: string | undefined;
  readonly #cache = new LRUCache<string, StoredTenant>(CACHE_OPTIONS);

  constructor(
    private readonly store: Store,
    private readonly limits: KnownLimits,
    private readonly retryUntilConnected: RetryUntilConnected,
  ) {}

  /** Returns no promise unless it must read Redis. */
  get(name: string): StoredTenant | Promise<StoredTenant> {
    const version = this.limits.current.tenants?.version;
    if (version !== this.#version) this.#cache.clear();
    this.#version = version;
    if (version === undefined) return NO_SETTINGS;
    return this.#cache.get(name) ?? this.#read(name, version);
  }

  async #read(name: string, version: string): Promise<StoredTenant> {
    const tenant = await this.retryUntilConnected(() => this.store.tenants.get(name));
    if (version === this.#version) this.#cache.set(name, tenant);
    return tenant;
  }
}
