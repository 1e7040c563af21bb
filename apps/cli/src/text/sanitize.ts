const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
/** Control characters, and the Unicode characters that change the direction of text. */
const UNSAFE = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

/** Escapes text from Redis or a file, so that it takes one line and cannot control the terminal. */
export function sanitize(text: string): string {
  return text.replace(UNSAFE, (character) => SHORT_ESCAPES[character] ?? escaped(character));
}

/** Like `sanitize`, but keeps line breaks and tabs. JSON stays valid and keeps its meaning. */
export function sanitizeLines(text: string): string {
  return text.replace(UNSAFE, (character) =>
    '\n\t'.includes(character) ? character : escaped(character),
  );
}

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
}
