/**
 * A JavaScript value in a form that can be sent to another thread or process.
 *
 * Node's structured clone is not enough for results and errors. It drops prototypes, `toJSON` and
 * the properties of errors, turns a URL into `{}`, and throws on a function. The nodes are a flat
 * list, so that shared references, cycles and deep nesting need no special handling.
 */
export interface Encoded {
  root: Ref;
  nodes: Node[];
}

/** A primitive stands for itself. An object, function or symbol is its index in `nodes`. */
export type Ref = string | number | bigint | boolean | null | undefined | [index: number];

export type Node =
  /** Plain objects, arrays and primitives only, which structured clone copies exactly. */
  | { kind: 'data'; value: unknown }
  | { kind: 'symbol'; description: string | undefined; registered: boolean }
  | { kind: 'function'; name: string }
  /** The prototype of a built-in class, by the class's global name. */
  | { kind: 'builtInPrototype'; name: string }
  /** An object that throws when it is examined, such as a revoked proxy. */
  | { kind: 'unreadable' }
  | ObjectNode;

export interface ObjectNode {
  kind: 'object';
  prototype: Ref;
  /** The built-in class that it is an instance of, such as `Object` or `Map`. */
  builtIn: string;
  /** What that class holds outside of properties: a date's time, a map's entries, a buffer's bytes. */
  state?: Ref[] | Uint8Array;
  properties: Property[];
  /** What the getters and conversion methods of the object's classes returned for it. */
  inherited?: Property[];
  /** Set if the object is the prototype of a class. */
  class?: { name: string; signature: string };
}

export interface Property {
  key: Ref;
  value: Ref;
  /** Not enumerable. */
  hidden?: true;
  /** The property is a method of this name, such as `toJSON`, and `value` is what it returned. */
  method?: string;
  /** Reading or calling the property threw `value`. */
  threw?: true;
}

/**
 * Identifies a class across threads and processes, given its prototype: the name, the number of
 * constructor parameters and the member names of the class and of each class that it extends.
 * The source text would not do, since the worker and the isolate may compile it differently.
 *
 * This function is sent to the isolate as text, so it uses nothing from outside itself.
 */
export function classSignature(prototype: object): string {
  const classes: unknown[] = [];
  for (let at = prototype; at && at !== Error.prototype; at = Object.getPrototypeOf(at)) {
    const { name, length } = at.constructor ?? {};
    classes.push(name, length, Object.getOwnPropertyNames(at).sort());
  }
  return JSON.stringify(classes);
}
