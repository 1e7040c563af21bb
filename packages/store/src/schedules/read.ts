import { chunks } from '@duly/runtime';
import { Retired, type Snapshot } from '@duly/scheduling';
import type { Connection } from '../redis/connection.ts';
import { Script } from '../redis/script.ts';
import { decode, decodeSnapshot, type Raw } from './snapshot.ts';

const script = new Script<{ ids: string[] }, [definitions: Raw[], states: Raw[]]>('schedules/read');

/** Reads schedules in one round trip. Pass at most 1,000 ids. */
export async function readSchedules(connection: Connection, ids: string[]): Promise<Snapshot[]> {
  if (ids.length === 0) return [];
  const [now, [definitions, states]] = await connection.runScript(script, { ids });
  return ids.map((id, index) => decodeSnapshot(id, now, definitions[index], states[index]));
}

export async function readAllSchedules(connection: Connection, ids: string[]): Promise<Snapshot[]> {
  const reads = Array.from(chunks(ids, 1000), (some) => readSchedules(connection, some));
  return (await Promise.all(reads)).flat();
}

/** Reads the copies kept of schedules that were removed because no worker declared them. */
export async function readRetired(connection: Connection, ids: string[]) {
  const keys = ids.map((id) => connection.keys.of(`retired:${id}`));
  const texts = await connection.call((client) => client.mget(keys));
  return texts.map((text) => (text === null ? undefined : decode(Retired, text, 'copy').value));
}
