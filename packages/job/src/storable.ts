import { DulyError, show } from '@duly/errors';

const MAX_BYTES = 1024 * 1024;
const MAX_DEPTH = 64;

/** What `T` reads back as once it has been stored as JSON. For example, a Date becomes text. */
export type Stored<T> = T extends { toJSON(): infer Json }
  ? Json
  : T extends object
    ? { [Key in keyof T]: Stored<T[Key]> }
    : T;

/**
 * Returns a JSON-safe copy of `value`, and refuses anything that JSON would silently lose or change.
 *
 * A result may hold values with a `toJSON`, such as Dates: the handler's work is already done, and
 * `Stored` gives the type that is read back. An input may not, because the handler would receive a
 * different type from the one that it declares.
 */
export function toStorable(value: unknown, field: string): unknown {
  if (value === undefined) return undefined;
  const path: (string | number)[] = [];
  const parents: object[] = [];
  let size = 0;

  function refuse(what: string, advice: string): never {
    const steps = path.map((step) => (typeof step === 'number' ? `[${step}]` : `.${step}`));
    throw new DulyError(
      field === 'result' ? 'INVALID_RESULT' : 'INVALID_INPUT',
      `${field}${steps.join('').slice(0, 200)} is ${what}, which JSON cannot keep. ${advice}`,
    );
  }

  function addSize(bytes: number): void {
    size += bytes;
    if (size > MAX_BYTES) throw tooLarge(field);
  }

  function copyAt(step: string | number, item: unknown): unknown {
    path.push(step);
    if (item === undefined) refuse('undefined', 'Use null.');
    const copied = copy(item);
    path.pop();
    return copied;
  }

  function copyArray(item: unknown[]): unknown[] {
    // Counts the array's commas and its closing bracket.
    addSize(item.length);
    const copied: unknown[] = [];
    for (let index = 0; index < item.length; index++) copied.push(copyAt(index, item[index]));
    return copied;
  }

  function copyObject(item: object): unknown {
    if (Array.isArray(item)) return copyArray(item);
    if (!isPlain(item)) refuse(`of the class ${item.constructor?.name}`, adviceFor(item));
    let copied: Record<string, unknown> = {};
    for (const key of Object.keys(item)) {
      const entry = (item as Record<string, unknown>)[key];
      if (entry === undefined) continue;
      addSize(key.length);
      // Assigning to `__proto__` would set the prototype.
      if (key === '__proto__') copied = { ...copied, [key]: copyAt(key, entry) };
      else copied[key] = copyAt(key, entry);
    }
    return copied;
  }

  function copy(given: unknown): unknown {
    const item = field === 'result' && hasToJson(given) ? given.toJSON() : given;
    addSize(1 + (typeof item === 'string' ? item.length : 0));
    if (typeof item === 'function') refuse('a function', 'Pass the data that it needs.');
    if (typeof item === 'symbol') refuse('a symbol', 'Use text.');
    if (typeof item === 'bigint') refuse('a BigInt', 'Use String(value).');
    if (typeof item === 'number' && !Number.isFinite(item)) refuse(show(item), 'Use null or text.');
    if (item === 0) return 0; // Turns -0 into 0, as JSON does.
    if (typeof item !== 'object' || item === null) return item;
    if (parents.includes(item)) refuse('a cycle', 'Refer to the object by an id.');
    if (parents.push(item) > MAX_DEPTH) {
      throw new DulyError(
        'LIMIT_EXCEEDED',
        `${field} is nested deeper than the limit of ${MAX_DEPTH} levels. Flatten it.`,
      );
    }
    const copied = copyObject(item);
    parents.pop();
    return copied;
  }

  const copied = copy(value);
  // `size` is a lower bound, which stops a huge value early. The real JSON is at most 25 times as
  // long, so a small value need not be serialized to be measured.
  if (size * 25 > MAX_BYTES && Buffer.byteLength(JSON.stringify(copied)) > MAX_BYTES) {
    throw tooLarge(field);
  }
  return copied;
}

function isPlain(item: object): boolean {
  const prototype = Object.getPrototypeOf(item);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function hasToJson(item: unknown): item is { toJSON(): unknown } {
  return typeof (item as { toJSON?: unknown } | null | undefined)?.toJSON === 'function';
}

function adviceFor(item: object): string {
  if (item instanceof Date) return 'Use date.toISOString().';
  if (item instanceof Map) return 'Use Object.fromEntries(map).';
  if (item instanceof Set) return 'Use [...set].';
  if (ArrayBuffer.isView(item)) return 'Use base64 text.';
  return 'Use a plain object.';
}

function tooLarge(field: string): DulyError {
  return new DulyError(
    'LIMIT_EXCEEDED',
    `${field} is larger than the limit of 1 MiB. Store the data elsewhere and pass its address.`,
  );
}
