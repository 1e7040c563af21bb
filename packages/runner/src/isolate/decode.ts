import type { classSignature, Encoded, Node, ObjectNode, Property, Ref } from './encoded.ts';

/**
 * Makes the function that rebuilds an encoded value.
 *
 * Built-in classes are rebuilt as themselves. Any other class gets a placeholder: a class with the
 * same name and the same data on its prototype, but without its methods.
 *
 * This function is sent to the isolate as text, so it uses nothing from outside itself.
 */
export function createDecoder(signatureOf: typeof classSignature): (encoded: Encoded) => unknown {
  /** For the prototype of each placeholder, the signature of the class that it stands for. */
  const signatures = new WeakMap<object, string>();
  let hookInstalled = false;

  /** If `value` has a placeholder for `prototype`'s class, makes it inherit from the real class. */
  function linkPlaceholder(value: unknown, prototype: object): boolean {
    for (let at = value; at && typeof at === 'object'; at = Object.getPrototypeOf(at)) {
      if (signatures.has(at) && signatures.get(at) === signatureOf(prototype)) {
        return Reflect.setPrototypeOf(at, prototype);
      }
    }
    return false;
  }

  /**
   * JavaScript cannot look up a class by name, so the real class is first seen when some code
   * evaluates `error instanceof TheClass`. Every subclass of Error inherits this hook, which
   * changes the answer only for values that have a placeholder.
   */
  function installInstanceofHook(): void {
    hookInstalled = true;
    const ordinary = Error[Symbol.hasInstance];
    Reflect.defineProperty(Error, Symbol.hasInstance, {
      configurable: true,
      writable: true,
      value(this: { prototype: object }, value: unknown) {
        return ordinary.call(this, value) || linkPlaceholder(value, this.prototype);
      },
    });
  }

  const named = <T>(name: string, fn: T) => Object.defineProperty(fn, 'name', { value: name });

  function placeholderPrototype({ name, signature }: NonNullable<ObjectNode['class']>): object {
    const { prototype } = named(name, class {});
    signatures.set(prototype, signature);
    return prototype;
  }

  function newObject({ builtIn, state, class: described }: ObjectNode): object {
    if (described) return placeholderPrototype(described);
    if (builtIn === 'Array') return [];
    if (builtIn.endsWith('Error')) {
      const error = new Error();
      delete error.stack;
      return error;
    }
    if (!state) return {};
    const BuiltIn = Reflect.get(globalThis, builtIn);
    // A collection starts empty, since its entries may not have been made yet.
    if (Array.isArray(state))
      return Array.isArray(state[0]) ? new BuiltIn() : new BuiltIn(...state);
    const { buffer } = new Uint8Array(state);
    if (builtIn === 'ArrayBuffer') return buffer;
    return builtIn === 'Buffer' ? Buffer.from(buffer) : new BuiltIn(buffer);
  }

  function create(node: Node): unknown {
    if (node.kind === 'data') return node.value;
    if (node.kind === 'object') return newObject(node);
    if (node.kind === 'builtInPrototype') return Reflect.get(globalThis, node.name).prototype;
    if (node.kind === 'symbol') {
      if (node.registered) return Symbol.for(node.description as string);
      const isTag = node.description === Symbol.toStringTag.description;
      return isTag ? Symbol.toStringTag : Symbol(node.description);
    }
    if (node.kind === 'function') {
      return named(node.name, () => {
        throw new TypeError(
          `The function "${node.name}" cannot be called, because only data passes between an isolated handler and its worker.`,
        );
      });
    }
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    return proxy;
  }

  function addEntries(collection: unknown, builtIn: string, entries: [string, string][]): void {
    for (const entry of entries) {
      if (builtIn === 'Set') (collection as Set<unknown>).add(entry);
      else if (builtIn === 'Map') (collection as Map<unknown, unknown>).set(...entry);
      else (collection as URLSearchParams).append(...entry);
    }
  }

  return ({ root, nodes }) => {
    const items = nodes.map(create);
    const resolve = (ref: Ref) => (Array.isArray(ref) ? items[ref[0]] : ref);

    function define(target: object, { key, value, hidden, method, threw }: Property): void {
      const [name, result] = [resolve(key) as PropertyKey, resolve(value)];
      const replay = () => {
        if (threw) throw result;
        return result;
      };
      const stored = method === undefined ? result : named(method, replay);
      const access =
        threw && method === undefined ? { get: replay } : { value: stored, writable: true };
      // An array's `length` and a RegExp's `lastIndex` exist already, and cannot be reconfigured.
      const flags = { enumerable: !hidden, configurable: true };
      if (!Reflect.defineProperty(target, name, { ...access, ...flags })) {
        Reflect.set(target, name, result);
      }
    }

    const objects = nodes.flatMap((node, index) =>
      node.kind === 'object' ? [{ node, item: items[index] as object }] : [],
    );
    for (const { node, item } of objects) {
      for (const property of node.properties) define(item, property);
    }
    for (const { node, item } of objects) {
      const [entries] = Array.isArray(node.state) ? node.state : [];
      if (Array.isArray(entries)) addEntries(item, node.builtIn, resolve(entries) as []);
      let prototype = resolve(node.prototype) as object | null;
      if (node.inherited) {
        prototype = Object.create(prototype) as object;
        for (const property of node.inherited) define(prototype, property);
      }
      Object.setPrototypeOf(item, prototype);
      const isError = node.builtIn.endsWith('Error');
      if (isError && !hookInstalled && Array.isArray(node.prototype)) {
        if (nodes[node.prototype[0]]?.kind === 'object') installInstanceofHook();
      }
    }
    return resolve(root);
  };
}
