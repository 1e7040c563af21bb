import type { Scalar } from 'yaml';
import { hasOpenQuote } from '../command/shell-words.ts';

/** Options that hold free text or data, in which a `#` can be meant as a character. */
const FREE_TEXT = /^(command|cwd|env|stdin|log|tags|description|input|http)(\.|$)/;
const DATA = /^(input|http\.body)(\.|$)/;
const QUOTE_IT = 'put the whole value in quotes';
/** Commands that are almost never an argument of the previous line. */
const STARTS_A_COMMAND = /^(echo|cd|rm|cp|mv|mkdir|export|sleep)\s/;

/**
 * Warns if YAML reads a value as something other than what its author probably meant. `option` is
 * the value's path within its entry, such as `env.PATH`, and `text` is the whole file. The
 * warnings never quote the value, which may be a secret.
 */
export function changedTextWarning(node: Scalar, option: string, text: string): string | undefined {
  const [start = 0, end = 0] = node.range ?? [];
  const written = text.slice(start, end);
  if (node.tag === '!') {
    return `YAML takes the ! at the start of ${option} for a tag, and drops it. To keep it, ${QUOTE_IT}.`;
  }
  if (node.anchor && !/^[\p{L}\p{N}_][\p{L}\p{N}_.-]*$/u.test(node.anchor)) {
    return `YAML takes the first word of ${option}, which begins with &, for an anchor, and drops it. To keep it, ${QUOTE_IT}.`;
  }
  if (node.type === 'PLAIN' && isCutByComment(node, option, text.slice(end, end + 1000))) {
    return `YAML takes the # in ${option} for the start of a comment, and drops the rest of the line. To keep it, ${QUOTE_IT}. If it is a comment, put it on a line of its own.`;
  }
  if (node.type === 'QUOTE_DOUBLE' && FREE_TEXT.test(option)) {
    const [sequence] = /\\[abfvNLP_]/.exec(written.replaceAll('\\\\', '')) ?? [];
    if (sequence) {
      return `In double quotes, ${sequence} in ${option} becomes an invisible character. For a backslash, write \\\\.`;
    }
  }
  if (option === 'command' && node.type !== 'BLOCK_LITERAL' && joinsCommands(node, written)) {
    return 'YAML joins the lines of command into one, which changes what the shell does. To keep the line breaks, write "command: |" and indent the lines below it.';
  }
  if (DATA.test(option) && losesDigits(node)) {
    return `${option} is read as a number, which does not keep all that is written. If it is an id or a code, put it in quotes.`;
  }
  return undefined;
}

/** An ordinary comment has a space after its `#`, or several before it, and is outside quotes. */
function isCutByComment({ source = '' }: Scalar, option: string, after: string): boolean {
  const [, gap = '', comment] = /^([ \t]*)#(.*)/.exec(after) ?? [];
  if (comment === undefined) return false;
  // As in `FRI #3`, where `FRI#3` is the third Friday.
  if (/^(when|except)(\.|$)/.test(option)) return /^[1-5]\s*$/.test(comment);
  if (!FREE_TEXT.test(option)) return false;
  if (gap.length <= 1 && /^[^\s#]/.test(comment)) return true;
  return /(^|[\s=])["']/.test(source) && hasOpenQuote(source) && !hasOpenQuote(source + comment);
}

/** Whether lines that YAML folds into one were written as lines of a script. */
function joinsCommands({ type, source = '' }: Scalar, written: string): boolean {
  if (type !== 'PLAIN' && type !== 'BLOCK_FOLDED') return false;
  const lines = written.split('\n', 200).map((line) => line.trim());
  if (type === 'BLOCK_FOLDED') lines.shift();
  return lines.some((line, index) => {
    const next = lines[index + 1];
    if (!line || !next || !source.includes(`${line} ${next}`)) return false;
    if (line.endsWith('\\') || line.startsWith('#')) return true;
    const isContinued = /([;&|({]|\b(then|else|do)|\s--)$/.test(line) || /^[;&|<>)}-]/.test(next);
    if (isContinued || hasOpenQuote(lines.slice(0, index + 1).join(' '))) return false;
    const scripts = [line, next].every((text) => /^\S+\.sh(\s|$)/.test(text));
    return scripts || /^(cd|set|export)\s[^;&|]*$/.test(line) || STARTS_A_COMMAND.test(next);
  });
}

/** Examples are the postcode 01234, the phone number +4930123456 and an id of twenty digits. */
function losesDigits({ value, source = '' }: Scalar): boolean {
  if (typeof value !== 'number') return false;
  return (
    /^(0\d+|\+\d{6,})$/.test(source) || (/^-?\d+$/.test(source) && !Number.isSafeInteger(value))
  );
}
