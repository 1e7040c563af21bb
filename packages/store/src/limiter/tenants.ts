import { randomUUID } from 'node:crypto';
import type { ParsedTenantSettings } from '@duly/job';
import { batched } from '@duly/runtime';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';

/** All that is stored for a tenant. */
export interface StoredTenant {
  /** The tenant's own settings, with the defaults filled in. */
  settings: ParsedTenantSettings & { weight: number };
  /** Only what was set for this tenant. */
  own: ParsedTenantSettings;
  paused: boolean;
  /** The stored form, by which the limiter checks that a worker's copy is current. */
  text: string;
}

const readTenants = new Script<{ names: string[] }, string[]>('limiter/read-tenants');
const changeTenant = new Script<
  { name: string; settings: string | undefined; isPaused: number | undefined; version: string },
  string
>('limiter/change-tenant');

/** What is stored for every tenant while none has settings. */
export const NO_SETTINGS = decode('[{},{},0]');

/** The tenants' settings. The defaults have the empty name, which no tenant can have. */
export class Tenants {
  readonly get = batched(async (names: string[]) => {
    const [, texts] = await this.connection.runScript(readTenants, { names });
    return texts.map(decode);
  });

  constructor(private readonly connection: Connection) {}

  async change(name: string, change: { settings?: ParsedTenantSettings; paused?: boolean }) {
    const [, text] = await this.connection.runScript(changeTenant, {
      name,
      settings: change.settings && JSON.stringify(change.settings),
      isPaused: change.paused === undefined ? undefined : Number(change.paused),
      version: JSON.stringify({ version: randomUUID() }),
    });
    return decode(text);
  }

  /** The names of the tenants that have settings or are paused, in order. */
  names(after: string, limit: number): Promise<string[]> {
    const key = this.connection.keys.of('tenants');
    return this.connection.call((client) =>
      client.zrangebylex(key, `(${after}`, '+', 'LIMIT', 0, limit),
    );
  }
}

function decode(text: string): StoredTenant {
  const [own, defaults, paused] = JSON.parse(text);
  return { settings: { weight: 1, ...defaults, ...own }, own, paused: paused === 1, text };
}
