import type { Connection } from '../redis/connection.ts';
import { defineScript } from '../redis/script.ts';
import { decodeSnapshot, type Raw, type Snapshot } from './snapshot.ts';

const script = defineScript<[Raw[], Raw[]]>(
  'read',
  `
return {
  redis.call('HMGET', base .. 'definitions', unpack(ARGV)),
  redis.call('HMGET', base .. 'states', unpack(ARGV)),
}
`,
);

/** At most 1,000 ids. */
export async function readSchedules(connection: Connection, ids: string[]): Promise<Snapshot[]> {
  if (ids.length === 0) return [];
  const [now, [definitions, states]] = await script(connection, ids);
  return ids.map((id, index) => decodeSnapshot(id, now, definitions[index], states[index]));
}
