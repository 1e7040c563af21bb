const ESCAPED_OR_QUOTED = /\\.|'[^']*'|"(?:\\.|[^"\\])*"|`[^`]*`/gs;
/** An unclosed quote makes the search quadratic, so only the start of a long line is read. */
const MAX_LENGTH = 4000;

/** Returns the start of a shell line, with `_` for each quoted string and escaped character. */
export function withoutQuoted(text: string): string {
  return text.slice(0, MAX_LENGTH).replace(ESCAPED_OR_QUOTED, '_');
}

/** Whether a shell would still be inside quotes or backticks at the end of `text`. */
export function hasOpenQuote(text: string): boolean {
  return text.length <= MAX_LENGTH && /['"`]/.test(withoutQuoted(text));
}
