import type { Readable } from 'node:stream';
import type { RunLog } from '@duly/job';
import type { WriteLines } from '../log-files.ts';
import type { Mask } from '../mask.ts';

type StreamName = 'stdout' | 'stderr';

const MAX_LINE_LENGTH = 2000;
/** A run's log keeps 1,000 lines, and one line is needed to say how many were left out. */
const MAX_BATCH = 999;
const BATCH_MS = 200;

/**
 * Copies a command's output to the run's log and to the job's log files, with secrets masked. The
 * files get every line. The run's log gets a batch five times a second, and if a batch is longer
 * than the log can keep, it gets only the last lines.
 */
export class CommandOutput {
  /** The last line on stderr, which usually says why a command failed. */
  lastError: string | undefined;
  readonly #log: RunLog;
  readonly #write: WriteLines;
  readonly #mask: Mask;
  readonly #partialLine = { stdout: '', stderr: '' };
  #batch: { stream: StreamName; line: string }[] = [];
  #droppedLines = 0;
  #timer: NodeJS.Timeout | undefined;
  #ended = false;

  constructor(log: RunLog, write: WriteLines, mask: Mask) {
    this.#log = log;
    this.#write = write;
    this.#mask = mask;
  }

  follow(name: StreamName, stream: Readable): void {
    stream.setEncoding('utf8').on('data', (text: string) => this.#receive(name, text));
  }

  /** Flushes the output. Whatever a background process writes later is discarded. */
  end(): void {
    for (const stream of ['stdout', 'stderr'] as const) {
      if (this.#partialLine[stream] !== '') this.#receive(stream, '\n');
    }
    this.#ended = true;
    this.#flush();
  }

  #receive(stream: StreamName, text: string): void {
    if (this.#ended) return;
    const all = this.#partialLine[stream] + text;
    // A progress bar ends its lines with CR alone. A CR at the very end may be half of a CRLF.
    const end = Math.max(all.lastIndexOf('\n'), all.slice(0, -1).lastIndexOf('\r')) + 1;
    const lines = this.#mask(all.slice(0, end))
      .split(/\r\n|\r|\n/)
      .slice(0, -1);
    let rest = all.slice(end);
    if (rest.length > MAX_LINE_LENGTH + this.#mask.longest) {
      // The end of the text is held back, because it may be the beginning of a secret.
      const masked = this.#mask(rest);
      const cut = Math.max(0, masked.length - this.#mask.longest);
      const whole = cut - (/[\udc00-\udfff]/.test(masked[cut] ?? '') ? 1 : 0);
      lines.push(masked.slice(0, whole));
      rest = masked.slice(whole);
    }
    this.#partialLine[stream] = rest;
    this.#add(stream, lines.some(isLong) ? lines.flatMap(splitLongLine) : lines);
  }

  #add(stream: StreamName, lines: string[]): void {
    this.#write(stream, lines);
    if (stream === 'stderr')
      this.lastError = lines.findLast((line) => line.trim()) ?? this.lastError;
    const total = this.#batch.length + lines.length;
    const added = lines.slice(-MAX_BATCH).map((line) => ({ stream, line }));
    this.#batch = [...this.#batch, ...added].slice(-MAX_BATCH);
    this.#droppedLines += total - this.#batch.length;
    this.#timer ??= setTimeout(() => this.#flush(), BATCH_MS);
  }

  #flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#droppedLines > 0)
      this.#log.warn(`${this.#droppedLines} lines of output are left out here.`);
    for (const { stream, line } of this.#batch) {
      this.#log.info(stream === 'stderr' ? { stream } : {}, line);
    }
    this.#batch = [];
    this.#droppedLines = 0;
  }
}

function isLong(line: string): boolean {
  return line.length > MAX_LINE_LENGTH;
}

function splitLongLine(line: string): string[] {
  return line.match(new RegExp(`.{1,${MAX_LINE_LENGTH}}`, 'gsu')) ?? [line];
}
