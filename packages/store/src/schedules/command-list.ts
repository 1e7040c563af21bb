/** Lua's `unpack` fails at about 8,000 values. */
const MAX_ARGUMENTS = 4000;

type Joined = 'HSET' | 'HDEL' | 'ZADD' | 'ZADD XX' | 'ZADD LT' | 'ZREM';

/** The Redis commands that a commit runs. Keys are given without `Keys.base`. */
export class CommandList {
  readonly commands: string[][] = [];
  readonly #open = new Map<Joined, Map<string, string[]>>();

  add(name: string, key: string, ...rest: (string | number)[]): void {
    this.commands.push([name, key, ...rest.map(String)]);
  }

  /**
   * Appends a member to an earlier command with the same name and key, so that a batch needs few
   * commands. That reorders them, which is safe because no write both adds and removes a member.
   */
  join(name: Joined, key: string, first: string | number, second?: string): void {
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
