import { inspect } from 'node:util';

const MAX_LENGTH = 120;
const MAX_INNER_MESSAGES = 5;
const MAX_INNER_DEPTH = 2;

/** Formats a value for an error message: short, on one line, with control characters escaped. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(shorten(value));
  return shorten(inspect(value, { depth: 1, breakLength: Infinity, maxArrayLength: 5 }));
}

/** Returns the message of anything that was thrown. */
export function messageOf(thrown: unknown): string {
  return messageAtDepth(thrown, 0);
}

/**
 * An AggregateError has an empty message after a failed connection, and a fixed message from
 * `Promise.any`. Only its inner errors say what went wrong, so the first few are appended.
 */
function messageAtDepth(thrown: unknown, depth: number): string {
  if (!(thrown instanceof Error)) return typeof thrown === 'string' ? thrown : show(thrown);
  const message = String(thrown.message);
  const { errors } = thrown as Partial<AggregateError>;
  const isUninformative = message === '' || message === 'All promises were rejected';
  if (!isUninformative || !Array.isArray(errors) || depth === MAX_INNER_DEPTH) return message;
  const inner = errors
    .slice(0, MAX_INNER_MESSAGES)
    .map((error) => shorten(messageAtDepth(error, depth + 1)));
  if (errors.length > inner.length) inner.push(`and ${errors.length - inner.length} more`);
  return [message, inner.join('; ')].filter(Boolean).join(': ');
}

/** Cuts a text after `length` characters, and marks the cut with an ellipsis. */
export function shorten(text: string, length = MAX_LENGTH): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}
