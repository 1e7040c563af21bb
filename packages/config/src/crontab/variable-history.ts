import type { EntryVariables } from '../document.ts';

interface Assignment {
  /** How many assignments, to any variable, came before this one. */
  position: number;
  value: string;
}

/**
 * Stores each assignment once, and finds the values that applied at an earlier point.
 * A copy for each entry of a crontab would take memory in proportion to entries × variables.
 */
export class VariableHistory {
  readonly #assignments = new Map<string, Assignment[]>();
  #count = 0;

  set(name: string, value: string): void {
    const assignments = this.#assignments.get(name) ?? [];
    assignments.push({ position: this.#count++, value });
    this.#assignments.set(name, assignments);
  }

  get(name: string): string | undefined {
    return this.#assignments.get(name)?.at(-1)?.value;
  }

  /** Returns the variables as they are now. Later calls of `set` do not change the result. */
  snapshot(): EntryVariables {
    const end = this.#count;
    return {
      get: (name) => valueBefore(this.#assignments.get(name) ?? [], end),
      entries: () => {
        const entries: [string, string][] = [];
        for (const [name, assignments] of this.#assignments) {
          const value = valueBefore(assignments, end);
          // The names are in the order in which they were first set, so the rest came later too.
          if (value === undefined) break;
          entries.push([name, value]);
        }
        return entries;
      },
    };
  }
}

function valueBefore(assignments: Assignment[], end: number): string | undefined {
  let [low, high] = [0, assignments.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((assignments[middle] as Assignment).position < end) low = middle + 1;
    else high = middle;
  }
  return assignments[low - 1]?.value;
}
