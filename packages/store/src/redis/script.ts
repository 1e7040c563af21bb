import type { Client } from './client.ts';
import type { Connection } from './connection.ts';

export type Argument = string | number;

// Every script works on one prefix's own keys. They share a hash tag, so naming their common
// start is enough for Cluster to find the node. While the keys move between nodes, each node has
// only some. Naming two keys that never exist makes both refuse the script until the move is over.
const PREAMBLE = `
local base = KEYS[1]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function main()
`;
const POSTSCRIPT = `
end
return { now, main() }
`;

export interface Script<Reply> {
  (connection: Connection, args: Argument[]): Promise<[now: number, reply: Reply]>;
  /** For the connection's own use, before it is ready for calls. */
  unguarded(connection: Connection, args: Argument[]): Promise<[now: number, reply: Reply]>;
}

type Commands = Client & Record<string, (keys: string[], args: Argument[]) => Promise<unknown>>;

/** A Lua script that has `base` and `now`. Each call also samples Redis's clock. */
export function defineScript<Reply>(name: string, body: string): Script<Reply> {
  const command = `duly:${name}`;
  const lua = PREAMBLE + body + POSTSCRIPT;

  async function unguarded(connection: Connection, args: Argument[]) {
    const client = connection.client as Commands;
    if (!client[command]) client.defineCommand(command, { numberOfKeys: 2, lua });
    const keys = [connection.keys.base, connection.keys.of('nothing')];
    const sentAt = performance.now();
    const reply = (await client[command]?.(keys, args)) as [number, Reply];
    connection.clock.sample(reply[0], sentAt);
    return reply;
  }

  const guarded = (connection: Connection, args: Argument[]) =>
    connection.call(() => unguarded(connection, args));
  return Object.assign(guarded, { unguarded });
}
