import type { Argument } from '../redis/script.ts';

/** Lua can pass only so many arguments to one call. */
const MAX_ARGUMENTS = 4000;

type Joined = 'HSET' | 'HDEL' | 'ZADD' | 'ZADD XX' | 'ZADD LT' | 'ZREM';

/** The commands of a commit. A key is given without the prefix's base. */
export class CommandList {
  readonly commands: string[][] = [];
  readonly #open = new Map<Joined, Map<string, string[]>>();

  add(name: string, key: string, ...rest: Argument[]): void {
    this.commands.push([name, key, ...rest.map(String)]);
  }

  /**
   * Adds members to the last such command for this key, so that a batch costs Redis a few calls. No
   * write both adds and removes one member, so their order does not matter.
   */
  join(name: Joined, key: string, first: Argument, second?: string): void {
    let byKey = this.#open.get(name);
    if (!byKey) {
      byKey = new Map();
      this.#open.set(name, byKey);
    }
    let command = byKey.get(key);
    if (!command || command.length > MAX_ARGUMENTS) {
      command = name.split(' ').toSpliced(1, 0, key);
      byKey.set(key, command);
      this.commands.push(command);
    }
    command.push(String(first));
    if (second !== undefined) command.push(second);
  }
}
