import { inspect } from 'node:util';

const MAX_LENGTH = 120;

/** A value as a message quotes it: short, on one line, with control characters escaped. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(shorten(value));
  return shorten(inspect(value, { depth: 1, breakLength: Infinity, maxArrayLength: 5 }));
}

/** The message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  if (thrown instanceof Error) return String(thrown.message);
  return typeof thrown === 'string' ? thrown : show(thrown);
}

function shorten(text: string): string {
  return text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH)}…` : text;
}
