import { useLayoutEffect, useState } from 'preact/hooks';

/** A value that any component may set, and that redraws those who `use` it. */
export function shared<T>(initial: T) {
  let value = initial;
  const listeners = new Set<(value: T) => void>();
  return {
    get: () => value,
    set(next: T): void {
      value = next;
      for (const listener of listeners) listener(next);
    },
    use(): T {
      const [, redraw] = useState(value);
      useLayoutEffect(() => {
        listeners.add(redraw);
        return () => {
          listeners.delete(redraw);
        };
      }, []);
      return value;
    },
  };
}
