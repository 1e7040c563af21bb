import type { Redis } from 'ioredis';

/** A string that holds a JSON object is dumped as that object, to keep the dump readable. */
type Text = string | object;

export type Dump = Record<
  string,
  { ttl?: number } & (
    | { string: Text }
    | { hash: Record<string, Text> }
    | { set: Text[] }
    | { list: Text[] }
    | { zset: [score: string, member: Text][] }
    | { stream: [id: string, ...fieldsAndValues: Text[]][] }
  )
>;

// One script reads every key, so that the dump is consistent while workers keep running.
const READ_ALL = `
local reads = {
  string = { 'GET' }, hash = { 'HGETALL' }, set = { 'SMEMBERS' }, list = { 'LRANGE', 0, -1 },
  zset = { 'ZRANGE', 0, -1, 'WITHSCORES' }, stream = { 'XRANGE', '-', '+' },
}
local all = {}
for _, key in ipairs(redis.call('KEYS', '*')) do
  local kind = redis.call('TYPE', key).ok
  local value = redis.call(reads[kind][1], key, unpack(reads[kind], 2))
  all[#all + 1] = { key, kind, redis.call('PTTL', key), value }
end
return all
`;

export const textOf = (text: Text) => (typeof text === 'string' ? text : JSON.stringify(text));

function readable(text: string): Text {
  try {
    const json = JSON.parse(text);
    return text.startsWith('{') && JSON.stringify(json) === text ? json : text;
  } catch {
    return text;
  }
}

const pairs = (flat) => flat.flatMap((one, at) => (at % 2 ? [] : [[one, flat[at + 1]]]));
const byFirst = ([a], [b]) => (a < b ? -1 : 1);

const READERS = {
  string: readable,
  hash: (flat) =>
    Object.fromEntries(
      pairs(flat)
        .sort(byFirst)
        .map(([field, value]) => [field, readable(value)]),
    ),
  set: (members) => members.sort().map(readable),
  list: (members) => members.map(readable),
  zset: (flat) => pairs(flat).map(([member, score]) => [score, readable(member)]),
  stream: (entries) => entries.map(([id, flat]) => [id, ...flat.map(readable)]),
};

/** Every key of the database. */
export async function dump(redis: Redis): Promise<Dump> {
  const all = (await redis.eval(READ_ALL, 0)) as [string, string, number, unknown][];
  return Object.fromEntries(
    all
      .sort(byFirst)
      .map(([key, type, ttl, value]) => [
        key,
        { ...(ttl < 0 ? {} : { ttl }), [type]: READERS[type](value) },
      ]),
  );
}

/** Restores the keys as they would be `elapsed` milliseconds after the dump. */
export async function load(redis: Redis, keys: Dump, elapsed: number): Promise<void> {
  const commands = Object.entries(keys).flatMap(([key, held]) => [
    ...writesOf(held).map(([name, ...rest]) => [name, key, ...rest.map(textOf)]),
    ...(held.ttl === undefined ? [] : [['pexpire', key, held.ttl - elapsed]]),
  ]);
  for (const [error] of await redis.multi(commands).exec()) if (error) throw error;
}

function writesOf(held: Dump[string]): Text[][] {
  if ('string' in held) return [['set', held.string]];
  if ('hash' in held) return [['hset', ...Object.entries(held.hash).flat()]];
  if ('set' in held) return [['sadd', ...held.set]];
  if ('list' in held) return [['rpush', ...held.list]];
  if ('zset' in held) return [['zadd', ...held.zset.flat()]];
  return held.stream.map((entry) => ['xadd', ...entry]);
}
