import { useLayoutEffect, useState } from 'preact/hooks';

/** Creates global state. A component that calls `use` re-renders when the value is set. */
export function createStore<T>(initial: T) {
  let value = initial;
  const listeners = new Set<(value: T) => void>();
  return {
    get: () => value,
    set(next: T): void {
      value = next;
      for (const listener of listeners) listener(next);
    },
    use(): T {
      const [, rerender] = useState(value);
      useLayoutEffect(() => {
        listeners.add(rerender);
        return () => {
          listeners.delete(rerender);
        };
      }, []);
      return value;
    },
  };
}
