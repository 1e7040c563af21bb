import type { Client } from './client.ts';
import { LUA_FILES } from './lua-files.ts';

// A script is a file in lua/. It runs inside lua/include/frame.lua, and may have these directives:
//
//   -- @include NAME       Inserts lua/include/NAME.lua, unless the script already has it.
//   -- @args a, b?, c[], d[x, y?]
//                          Declares a local for each argument: `a` is a string, `b` is a string or
//                          false, `c` is a list of strings, and `d` is a list of tables { x, y }.
const INCLUDE = /^-- @include (\S+)/gm;
const ARGS = /(?<=^-- @args ).*/gm;
const PARAMETER = /(\w+)(\?)?(?:\[(.*?)\])?/g;

export type Value = string | number | undefined;
export type Arguments = Record<string, Value | readonly (Value | Record<string, Value>)[]>;

interface Parameter {
  name: string;
  optional: boolean;
  /** Set for a list. It is empty if the items are plain values. */
  fields: Parameter[] | undefined;
}

/** A Lua script, typed by its named arguments and its reply. `Connection.runScript` runs it. */
export class Script<Args extends Arguments, Reply = void> {
  readonly #command: string;
  readonly #parameters: Parameter[];
  readonly #lua: string;

  /** `name` is the file's path in lua/, without the extension. */
  constructor(name: string, files = LUA_FILES) {
    const body = withIncludes(name, files);
    this.#command = `duly:${name}`;
    this.#parameters = parseParameters(body.match(ARGS)?.join() ?? '');
    const script = declareLocals(this.#parameters) + body;
    this.#lua = withIncludes('include/frame', files).replace('-- @script', () => script);
  }

  /** Every key that the script uses must start with `base`, which holds their hash tag. */
  send(client: Client, base: string, args: Args): Promise<[now: number, reply: Reply]> {
    // `base` is enough for Cluster to find the node. While the hash slot migrates, each node has
    // only some of its keys. Naming two keys that never exist makes both nodes refuse the script.
    const values: (string | number)[] = [base, `${base}nothing`];
    // ARGV has one entry for each parameter (a list's is its length), and then the lists' items.
    for (const parameter of this.#parameters) values.push(this.#encode(args, parameter));
    for (const { name, fields } of this.#parameters) {
      if (!fields) continue;
      for (const item of args[name] as unknown[]) {
        if (fields.length === 0) values.push(item as string);
        else for (const field of fields) values.push(this.#encode(item as Arguments, field));
      }
    }
    if (!(this.#command in client)) {
      client.defineCommand(this.#command, { numberOfKeys: 2, lua: this.#lua });
    }
    return Reflect.get(client, this.#command).call(client, values);
  }

  #encode(args: Arguments, { name, optional }: Parameter): string | number {
    const value = args[name] ?? (optional ? '' : undefined);
    if (value === undefined) throw new Error(`The script ${this.#command} needs ${name}.`);
    return typeof value === 'object' ? value.length : value;
  }
}

function withIncludes(name: string, files: typeof LUA_FILES, seen = new Set<string>()): string {
  if (seen.has(name)) return '';
  seen.add(name);
  const text = files[`${name}.lua`];
  if (text === undefined) throw new Error(`The file lua/${name}.lua does not exist.`);
  return text.replace(INCLUDE, (_, included) => withIncludes(`include/${included}`, files, seen));
}

function parseParameters(list: string): Parameter[] {
  return [...list.matchAll(PARAMETER)].map(([, name = '', optional, fields]) => ({
    name,
    optional: optional !== undefined,
    fields: fields === undefined ? undefined : parseParameters(fields),
  }));
}

/** Generates the Lua that reads ARGV into locals. `argAt` is the position of the last item read. */
function declareLocals(parameters: Parameter[]): string {
  const read = (at: string | number, optional = false) =>
    optional ? `ARGV[${at}] ~= '' and ARGV[${at}]` : `ARGV[${at}]`;
  const locals = parameters.map(({ name, optional, fields }, index) => {
    if (!fields) return `local ${name} = ${read(index + 1, optional)}`;
    const entries = fields.map((f, at) => `${f.name} = ${read(`argAt + ${at + 1}`, f.optional)}`);
    const item = fields.length === 0 ? read('argAt + 1') : `{ ${entries.join(', ')} }`;
    const step = `${name}[i] = ${item}; argAt = argAt + ${fields.length || 1}`;
    return `local ${name} = {}; for i = 1, tonumber(${read(index + 1)}) do ${step} end`;
  });
  return `local argAt = ${parameters.length}\n${locals.join('\n')}\n`;
}
