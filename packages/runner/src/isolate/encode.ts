import type { classSignature, Encoded, Node, ObjectNode, Property, Ref } from './encoded.ts';

/**
 * Makes the function that encodes any value, and never throws.
 *
 * Code cannot be sent. So getters, `toJSON`, `toString` and custom inspection are run here, and
 * their results are sent in their place.
 *
 * This function is sent to the isolate as text, so it uses nothing from outside itself.
 */
export function createEncoder(
  { inspect, types }: typeof import('node:util'),
  signatureOf: typeof classSignature,
): (value: unknown) => Encoded {
  const BUILT_IN =
    /^(Object|Array|Date|RegExp|Map|Set|Number|String|Boolean|URL|URLSearchParams|Headers|DOMException|Buffer|ArrayBuffer|DataView|(Big)?(Int|Uint|Float)\d+(Clamped)?Array|(Aggregate|Eval|Range|Reference|Suppressed|Syntax|Type|URI)?Error)$/;
  const CONVERSIONS: PropertyKey[] = ['toJSON', 'toString', inspect.custom];
  // Getters and `toJSON` can make new objects without end, so these limits stop them. A node's
  // depth is the number of such calls that led to it. Any result that can be stored is within them.
  const MAX_CALLS = 1_000_000;
  const MAX_DEPTH = 130;
  const MAX_DEPTH_FOR_CLASS_GETTERS = 3;

  function classOf(prototype: object) {
    const owner = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value;
    return typeof owner === 'function' && owner.prototype === prototype ? owner : undefined;
  }

  function builtInName(prototype: object): string | undefined {
    const owner = classOf(prototype);
    const name = String(owner?.name);
    if (!BUILT_IN.test(name) || !(name in globalThis)) return undefined;
    // Another realm, such as a `vm` context, has its own copy of each built-in class.
    const isBuiltIn =
      Reflect.get(globalThis, name) === owner || `${owner}`.endsWith('{ [native code] }');
    return isBuiltIn ? name : undefined;
  }

  /** Finds an object's nearest built-in class, and the prototypes that lie between the two. */
  function ancestryOf(item: object) {
    const prototypes: object[] = [];
    for (let at = Object.getPrototypeOf(item); at; at = Object.getPrototypeOf(at)) {
      const builtIn = builtInName(at);
      if (builtIn) return { builtIn, prototypes };
      prototypes.push(at);
    }
    return { builtIn: Array.isArray(item) ? 'Array' : 'Object', prototypes };
  }

  function stateOf(item: object, builtIn: string): unknown[] | Uint8Array | undefined {
    if (builtIn === 'Object' || builtIn === 'Array') return undefined;
    if (types.isArrayBuffer(item)) return new Uint8Array(item).slice();
    if (ArrayBuffer.isView(item)) {
      return new Uint8Array(item.buffer, item.byteOffset, item.byteLength).slice();
    }
    if (types.isDate(item) || types.isBoxedPrimitive(item)) return [item.valueOf()];
    if (types.isRegExp(item)) return [item.source, item.flags];
    if (builtIn === 'URL') return [(item as URL).href];
    if (builtIn === 'DOMException') return [(item as Error).message, (item as Error).name];
    if (/^(Map|Set|Headers|URLSearchParams)$/.test(builtIn)) return [[...(item as Set<unknown>)]];
    return undefined;
  }

  /** Other symbols cannot be named in another thread, and libraries keep internals under them. */
  const isShared = (key: string | symbol) =>
    typeof key === 'string' || key === Symbol.toStringTag || Symbol.keyFor(key) !== undefined;

  /** Most results are plain data, and a large one is sent many times faster without encoding. */
  function isPlainData(item: unknown, seen: Set<unknown>, depth: number): boolean {
    if (typeof item === 'function' || typeof item === 'symbol') return false;
    if (typeof item !== 'object' || item === null) return true;
    if (depth > MAX_DEPTH || seen.has(item) || types.isProxy(item)) return false;
    seen.add(item);
    const isPlain = (part: unknown) => isPlainData(part, seen, depth + 1);
    const prototype = Object.getPrototypeOf(item);
    if (Array.isArray(item)) {
      const hasToJson = Object.hasOwn(item, 'toJSON');
      return prototype === Array.prototype && !hasToJson && Object.values(item).every(isPlain);
    }
    if (prototype !== Object.prototype) return false;
    return Reflect.ownKeys(item).every((key) => {
      const { get, value, enumerable } = Object.getOwnPropertyDescriptor(item, key) ?? {};
      return typeof key === 'string' && enumerable && !get && isPlain(value);
    });
  }

  return (value) => {
    if (isPlainData(value, new Set(), 0)) return { root: [0], nodes: [{ kind: 'data', value }] };
    const indexes = new Map<unknown, number>();
    const queue: [item: unknown, depth: number][] = [];
    let calls = 0;

    function refTo(item: unknown, depth: number): Ref {
      if (Object(item) !== item && typeof item !== 'symbol') return item as Ref;
      if (!indexes.has(item)) indexes.set(item, queue.push([item, depth]) - 1);
      return [indexes.get(item) as number];
    }

    /** Runs a getter or a conversion method. Past the limits, the property is left undefined. */
    function evaluate(item: object, key: PropertyKey, isMethod: boolean, depth: number): Property {
      const property: Property = { key: refTo(key, depth), value: undefined };
      if (depth >= MAX_DEPTH || calls++ >= MAX_CALLS) return property;
      try {
        let result = Reflect.get(item, key);
        if (isMethod) {
          property.method = String(result.name);
          result = key === inspect.custom ? inspect(item) : result.call(item);
        }
        if (types.isPromise(result)) result.catch(() => {});
        return { ...property, value: refTo(result, depth + 1) };
      } catch (thrown) {
        return { ...property, value: refTo(thrown, depth + 1), threw: true };
      }
    }

    function ownProperties(item: object, isPrototype: boolean, depth: number): Property[] {
      const properties: Property[] = [];
      if (ArrayBuffer.isView(item) || types.isStringObject(item)) return properties;
      for (const key of Reflect.ownKeys(item).filter(isShared)) {
        const { get, value, enumerable } = Object.getOwnPropertyDescriptor(item, key) ?? {};
        const isFunction = typeof value === 'function';
        if (isPrototype && (get || isFunction)) continue;
        const property =
          get || (isFunction && CONVERSIONS.includes(key))
            ? evaluate(item, key, isFunction, depth)
            : { key: refTo(key, depth), value: refTo(value, depth) };
        properties.push(enumerable ? property : { ...property, hidden: true });
      }
      return properties;
    }

    function inheritedProperties(item: object, prototypes: object[], depth: number): Property[] {
      const properties: Property[] = [];
      const seen = new Set<PropertyKey>();
      for (const prototype of prototypes) {
        for (const key of Reflect.ownKeys(prototype).filter(isShared)) {
          if (seen.has(key) || Object.hasOwn(item, key)) continue;
          seen.add(key);
          const { get, value } = Object.getOwnPropertyDescriptor(prototype, key) ?? {};
          const isMethod = typeof value === 'function' && CONVERSIONS.includes(key);
          // Node's own classes have getters such as `_headers` that print a deprecation warning.
          const isGetter = get && depth < MAX_DEPTH_FOR_CLASS_GETTERS && String(key)[0] !== '_';
          if (!isMethod && !isGetter) continue;
          properties.push({ ...evaluate(item, key, isMethod, depth), hidden: true });
        }
      }
      return properties;
    }

    function objectNode(item: object, depth: number): ObjectNode {
      const owner = classOf(item);
      const { builtIn, prototypes } = ancestryOf(item);
      const node: ObjectNode = {
        kind: 'object',
        prototype: refTo(Object.getPrototypeOf(item), depth),
        builtIn: owner ? 'Object' : builtIn,
        properties: ownProperties(item, owner !== undefined, depth),
      };
      if (owner) return { ...node, class: { name: owner.name, signature: signatureOf(item) } };
      const state = stateOf(item, builtIn);
      if (state)
        node.state = Array.isArray(state) ? state.map((part) => refTo(part, depth)) : state;
      const inherited = inheritedProperties(item, prototypes, depth);
      return inherited.length > 0 ? { ...node, inherited } : node;
    }

    function nodeOf(item: unknown, depth: number): Node {
      if (typeof item === 'symbol') {
        const registered = Symbol.keyFor(item) !== undefined;
        return { kind: 'symbol', description: item.description, registered };
      }
      try {
        if (typeof item === 'function') return { kind: 'function', name: String(item.name) };
        const name = builtInName(item as object);
        return name ? { kind: 'builtInPrototype', name } : objectNode(item as object, depth);
      } catch {
        return { kind: 'unreadable' };
      }
    }

    const root = refTo(value, 0);
    const nodes: Node[] = [];
    // The queue grows while it is read.
    for (const [item, depth] of queue) nodes.push(nodeOf(item, depth));
    return { root, nodes };
  };
}
