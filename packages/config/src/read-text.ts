import { isUtf8 } from 'node:buffer';
import type { Readable } from 'node:stream';
import { messageOf } from '@duly/errors';
import type { Problems } from './problems.ts';

export const MAX_FILE_BYTES = 10 * 1024 * 1024;

const UNREADABLE: Record<string, string> = {
  ENOENT: 'There is no such file.',
  EISDIR: 'This is a folder. Name a file.',
  EACCES: 'This user may not read the file. Change its owner or its mode.',
};

/** Reads a stream until it ends or has given more than `limit` bytes. */
export async function readUpTo(stream: Readable, limit: number): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of stream) {
    chunks.push(chunk);
    size += chunk.length;
    if (size > limit) break;
  }
  return Buffer.concat(chunks);
}

/** Reads a file as a stream, so that a pipe works too and an endless stream stops at the limit. */
export async function readBytes(stream: Readable, problems: Problems, limit = MAX_FILE_BYTES) {
  const bytes = await readUpTo(stream, limit).catch((error: NodeJS.ErrnoException) => {
    const reason = UNREADABLE[error.code ?? ''] ?? `The file cannot be read: ${messageOf(error)}`;
    return problems.fail(undefined, reason);
  });
  if (bytes.length <= limit) return bytes;
  return problems.fail(
    undefined,
    `The file is larger than the limit of ${limit / 2 ** 20} MiB. Split it into several.`,
  );
}

/** Decodes UTF-8 or UTF-16, converts all line endings to LF, and removes byte-order marks. */
export function decodeText(bytes: Buffer, problems: Problems): string {
  // Files that were joined with `cat` have a mark at the start of each part.
  const text = withLineFeeds(decode(bytes, problems)).replace(/^\uFEFF+/gm, '');
  const zero = text.indexOf('\0');
  if (zero >= 0) {
    problems.fail(
      text.slice(0, zero).split('\n').length,
      'This line holds a NUL byte, so the file is damaged or is not text. Save it again as UTF-8.',
    );
  }
  const beforeFence = /^(\s*)```/.exec(text)?.[1];
  if (beforeFence !== undefined) {
    problems.fail(
      beforeFence.split('\n').length,
      'The file begins with a Markdown code fence. Remove the ``` lines at its start and end.',
    );
  }
  return text;
}

/** Node reads every module as UTF-8, and would silently corrupt text in another encoding. */
export function checkUtf8(bytes: Buffer, problems: Problems): void {
  if (utf16Order(bytes)) problems.fail(undefined, 'The module is in UTF-16. Save it as UTF-8.');
  if (!isUtf8(bytes)) refuseLegacy(bytes, problems);
}

/** Each run of CRs is matched once. Looking for an LF from each of them would take quadratic time. */
function withLineFeeds(text: string): string {
  return text.replace(/\r+\n?/g, (run) => '\n'.repeat(run.endsWith('\n') ? 1 : run.length));
}

function decode(bytes: Buffer, problems: Problems): string {
  if (/^(fffe0000|0000feff)/.test(bytes.toString('hex', 0, 4))) {
    problems.fail(undefined, 'The file is in UTF-32. Save it as UTF-8.');
  }
  const utf16 = utf16Order(bytes);
  if (!utf16) return isUtf8(bytes) ? bytes.toString() : refuseLegacy(bytes, problems);
  try {
    return new TextDecoder(utf16, { fatal: true }).decode(bytes);
  } catch {
    return problems.fail(
      undefined,
      'The file begins as UTF-16, but is cut off or continues in another encoding. Save it as UTF-8.',
    );
  }
}

/** Without a byte-order mark, UTF-16 is detected by the zero bytes in its first two characters. */
function utf16Order([a, b, c, d]: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return 'utf-16le';
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return 'utf-16be';
  return undefined;
}

function refuseLegacy(bytes: Buffer, problems: Problems): never {
  const lines = withLineFeeds(bytes.toString('latin1')).split('\n');
  return problems.fail(
    lines.findIndex((line) => !isUtf8(Buffer.from(line, 'latin1'))) + 1,
    'This line is not UTF-8. The file is cut off, or is in a legacy encoding, and does not say ' +
      'which. Save it as UTF-8, as with `iconv -f WINDOWS-1252 -t UTF-8`.',
  );
}
