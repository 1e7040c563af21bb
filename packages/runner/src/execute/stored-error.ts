import { inspect } from 'node:util';
import { fullStack, isErrorLike, messageOf, shorten } from '@duly/errors';
import type { StoredError } from '@duly/scheduling';

const MAX_MESSAGE_LENGTH = 10_000;
const MAX_NAME_LENGTH = 200;

/** Converts any thrown value to the form that is stored in a run's record. It never throws. */
export function storedError(thrown: unknown): StoredError {
  try {
    if (!isErrorLike(thrown)) {
      const description =
        typeof thrown === 'string' ? thrown : inspect(thrown, { depth: 2, breakLength: Infinity });
      const message = `The handler threw something that is not an Error: ${description}`;
      return { name: 'Error', message: truncate(message, MAX_MESSAGE_LENGTH) };
    }
    const { name, code } = thrown;
    const message = thrown instanceof Error ? messageOf(thrown) : thrown.message;
    const hasCode = typeof code === 'string' || typeof code === 'number';
    return {
      name: truncate(typeof name === 'string' && name ? name : 'Error', MAX_NAME_LENGTH),
      message: truncate(message || '(no message)', MAX_MESSAGE_LENGTH),
      ...(hasCode ? { code: truncate(String(code).replace(/\s/g, '_'), MAX_NAME_LENGTH) } : {}),
      stack: truncate(fullStack(thrown)),
    };
  } catch {
    return { name: 'Error', message: 'The handler threw something that cannot be read.' };
  }
}

/** Truncates the text, and replaces lone surrogates, which Redis's JSON parser rejects. */
function truncate(text: string, length = Infinity): string {
  return Buffer.from(shorten(text, length)).toString();
}
