import type { Command } from './commands.ts';

/** Lua can pass only so many arguments to one call. */
const MAX_ARGUMENTS = 4000;
const MERGED = new Set(['HSET', 'HDEL', 'ZADD', 'ZREM']);

/**
 * Joins the commands of many schedules that differ only in their members, so that a batch costs
 * Redis a few calls. No write both adds and removes one member, so their order does not matter.
 */
export class CommandList {
  readonly commands: string[][] = [];
  readonly #open = new Map<string, { name: string; flag: string; joined: string[] }[]>();

  add(command: Command): void {
    const [name, key, third] = command;
    const flag = name === 'ZADD' && (third === 'XX' || third === 'LT') ? third : '';
    const joins = MERGED.has(name) && !key.startsWith('history:');
    const joined = joins ? this.#openFor(name, key, flag) : this.#start(name, key, flag);
    for (let at = flag ? 3 : 2; at < command.length; at++) joined.push(String(command[at]));
  }

  #openFor(name: string, key: string, flag: string): string[] {
    let entries = this.#open.get(key);
    if (!entries) {
      entries = [];
      this.#open.set(key, entries);
    }
    for (const entry of entries) {
      if (entry.name !== name || entry.flag !== flag) continue;
      if (entry.joined.length > MAX_ARGUMENTS) entry.joined = this.#start(name, key, flag);
      return entry.joined;
    }
    const joined = this.#start(name, key, flag);
    entries.push({ name, flag, joined });
    return joined;
  }

  #start(name: string, key: string, flag: string): string[] {
    const command = flag ? [name, key, flag] : [name, key];
    this.commands.push(command);
    return command;
  }
}
