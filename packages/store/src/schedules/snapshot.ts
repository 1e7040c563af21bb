import { z } from 'zod';
import { Definition, State } from './shapes.ts';
import { expandState, SERIAL } from './state-text.ts';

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
  /** The state as it is stored. */
  stateText: string | undefined;
  /** Why a part cannot be read. */
  damage: string | undefined;
}

// Each slot is read twice, and a compiled shape reads several times as fast.
const SHAPES = { definition: z.compile(Definition), state: z.compile(State) };

export type Raw = string | null | undefined;

/** Most schedules are in UTC, so that is left out. */
export function encodeDefinition(definition: Definition): string {
  const short: Partial<Definition> = { ...definition };
  if (short.timezone === 'UTC') short.timezone = undefined;
  return JSON.stringify(short);
}

export function decodeSnapshot(id: string, now: number, definition: Raw, state: Raw): Snapshot {
  const exists = typeof definition === 'string';
  const stated = typeof state === 'string';
  const readDefinition = exists ? decode(SHAPES.definition, definition, 'definition') : {};
  const readState = stated ? decode(SHAPES.state, state, 'state', expandState) : {};
  const missing = exists && !stated ? 'Its stored state is missing.' : undefined;
  return {
    id,
    now,
    version: stated ? (SERIAL.exec(state)?.[1] ?? '?') : '',
    exists,
    definition: readDefinition.value,
    state: readState.value,
    stateText: state ?? undefined,
    damage: readDefinition.damage ?? readState.damage ?? missing,
  };
}

export function decode<T>(
  shape: z.ZodType<T>,
  text: string,
  part: string,
  expand = (json: unknown) => json,
): { value?: T; damage?: string } {
  let json: unknown;
  try {
    json = expand(JSON.parse(text));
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
