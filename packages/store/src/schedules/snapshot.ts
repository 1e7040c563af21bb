import type { z } from 'zod';
import { Definition, State } from './shapes.ts';

/** A schedule as Redis held it at `now`. A removed one keeps a state until its runs have ended. */
export interface Snapshot {
  id: string;
  now: number;
  /** A write based on this applies only while Redis still has this version. */
  version: string;
  /** It has a definition, whether that can be read or not. */
  exists: boolean;
  definition: Definition | undefined;
  state: State | undefined;
  /** Why a part cannot be read. */
  damage: string | undefined;
}

export type Raw = string | null | undefined;

// `serial` is written first, so that a script can read it without parsing the rest.
const SERIAL = /^\{"serial":(\d+)/;

export function encodeState({ serial, ...rest }: State): string {
  return JSON.stringify({ serial, ...rest });
}

export function decodeSnapshot(id: string, now: number, definition: Raw, state: Raw): Snapshot {
  const exists = typeof definition === 'string';
  const stated = typeof state === 'string';
  const readDefinition = exists ? decode(Definition, definition, 'definition') : {};
  const readState = stated ? decode(State, state, 'state') : {};
  const missing = exists && !stated ? 'Its stored state is missing.' : undefined;
  return {
    id,
    now,
    version: stated ? (SERIAL.exec(state)?.[1] ?? '?') : '',
    exists,
    definition: readDefinition.value,
    state: readState.value,
    damage: readDefinition.damage ?? readState.damage ?? missing,
  };
}

export function decode<T>(
  shape: z.ZodType<T>,
  text: string,
  part: string,
): { value?: T; damage?: string } {
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch {
    return { damage: `Its stored ${part} is not JSON.` };
  }
  const parsed = shape.safeParse(json);
  if (parsed.success) return { value: parsed.data };
  const [issue] = parsed.error.issues;
  return {
    damage: `Its stored ${part} cannot be read: ${issue?.path.join('.')}: ${issue?.message}.`,
  };
}
