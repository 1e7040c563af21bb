import { shorten, show } from './show.ts';

const MAX_LENGTH = 20_000;
/** With related errors, the error's own message and its own frames each get this many characters. */
const MAX_OWN_PART = 4000;
const MAX_RELATED = 50;
const MAX_INNER = 20;
const MAX_DEPTH = 5;
/** Inner errors mostly share their lower frames, which would hide the errors after them. */
const MAX_INNER_FRAMES = 3;
const FRAME = /^ {4,}at /m;
const LABEL = /^(Caused by|Inner error \d+ of \d+|Suppressed): /m;

type ErrorLike = { message: string } & Partial<
  Record<'name' | 'code' | 'stack' | 'cause' | 'errors' | 'error' | 'suppressed', unknown>
>;

/** Used in place of `instanceof Error`, which fails for errors from another realm, as in Jest. */
export function isErrorLike(value: unknown): value is ErrorLike {
  return typeof (value as Partial<ErrorLike> | null | undefined)?.message === 'string';
}

/**
 * Returns an error's stack trace, followed by its related errors: its causes, and the inner errors
 * of an AggregateError. The limit of about 20,000 characters is divided among them, so that one
 * long error does not crowd out the others.
 */
export function fullStack(error: ErrorLike): string {
  const stack = typeof error.stack === 'string' ? error.stack : error.message;
  const related = describeRelated(error);
  if (related.length === 0) return shorten(stack, MAX_LENGTH);
  const [head, frames] = splitAtFrames(stack);
  // When a stored error is read back, everything before the first frame counts as its message. So
  // an error without frames, as from `Promise.any`, gets a placeholder frame.
  const own = [head, frames || '    at <anonymous>'].map((part) => shorten(part, MAX_OWN_PART));
  let remaining = MAX_LENGTH - own.join('\n').length;
  const shares = related.map((text, index) => {
    const share = shorten(text, Math.floor(remaining / (related.length - index)) - 2);
    remaining -= share.length + 1;
    return share;
  });
  return [...own, ...shares].join('\n');
}

/** Returns the lines of a `fullStack` that describe the related errors, without their frames. */
export function relatedErrors({ message, stack = '' }: { message: string; stack?: string }) {
  // The message may itself quote a stack trace, as that of a failed command does.
  const messageAt = stack.indexOf(message);
  const quotesStack = messageAt >= 0 && FRAME.test(message);
  const [, frames] = splitAtFrames(quotesStack ? stack.slice(messageAt + message.length) : stack);
  const start = frames.search(LABEL);
  const lines = start < 0 ? [] : frames.slice(start).split('\n');
  return lines.filter((line) => !FRAME.test(line));
}

/** Returns a text for each related error. An inner error's own related errors are indented. */
function describeRelated(root: ErrorLike): string[] {
  const texts: string[] = [];

  function add(label: string, value: unknown, indent: string, path: unknown[], childIndent = '') {
    if (path.includes(value)) return;
    try {
      const text = describe(value, indent + childIndent === '' ? Infinity : MAX_INNER_FRAMES);
      texts.push(`${label}: ${text}`.replace(/^/gm, indent));
      if (isErrorLike(value)) addRelatedTo(value, indent + childIndent, [...path, value]);
    } catch {
      texts.push(`${indent}${label}: something that cannot be read`);
    }
  }

  function addRelatedTo(error: ErrorLike, indent: string, path: unknown[]): void {
    if (path.length > MAX_DEPTH || texts.length >= MAX_RELATED) return;
    const inner = innerErrorsOf(error);
    let shown = 0;
    while (shown < Math.min(inner.length, MAX_INNER) && texts.length < MAX_RELATED) {
      add(`Inner error ${shown + 1} of ${inner.length}`, inner[shown++], indent, path, '  ');
    }
    if (shown < inner.length) texts.push(`${indent}… and ${inner.length - shown} more`);
    // A `using` block throws a SuppressedError when both its body and its disposal fail.
    const isSuppressed = error.name === 'SuppressedError';
    if (isSuppressed) add('Suppressed', error.suppressed, indent, path, '  ');
    const cause = isSuppressed ? error.error : error.cause;
    if (cause !== undefined) add('Caused by', cause, indent, path);
  }

  addRelatedTo(root, '', [root]);
  return texts;
}

/** Some errors keep plain data in `errors`, such as fields that failed validation. It is ignored. */
function innerErrorsOf(error: ErrorLike): unknown[] {
  if (!Array.isArray(error.errors)) return [];
  const isAggregate = error instanceof AggregateError || error.name === 'AggregateError';
  return isAggregate ? error.errors : error.errors.filter((inner) => inner instanceof Error);
}

function describe(value: unknown, maxFrames: number): string {
  if (!isErrorLike(value)) return typeof value === 'string' ? value : show(value);
  const { name, code, message, stack } = value;
  const coded = typeof code === 'string' || typeof code === 'number' ? ` [${code}]` : '';
  const title = `${typeof name === 'string' && name ? name : 'Error'}${coded}`;
  const [, frames] = splitAtFrames(typeof stack === 'string' ? stack.replace(message, '') : '');
  const kept = frames.split('\n').slice(0, maxFrames);
  return [message ? `${title}: ${message}` : title, ...kept].filter(Boolean).join('\n');
}

function splitAtFrames(stack: string): [head: string, frames: string] {
  const start = stack.search(FRAME);
  return start < 0 ? [stack, ''] : [stack.slice(0, start).trimEnd(), stack.slice(start)];
}
