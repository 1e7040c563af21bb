import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { styleText } from 'node:util';
import { sanitizeLines } from './text/sanitize.ts';

type Output = Writable & { isTTY?: boolean };

/** The parts of `process` that the command uses, so that tests can replace them. */
export interface Streams {
  stdin: Readable & { isTTY?: boolean };
  stdout: Output;
  stderr: Output;
  env: NodeJS.ProcessEnv;
}

export type Colour = 'red' | 'green' | 'yellow' | 'cyan' | 'bold';

const FRAME_MS = 250;
const CLEAR_LINE = '\r\x1b[K';

/** Writes results to stdout, and notes, prompts and progress to stderr, to keep pipes clean. */
export class Terminal {
  readonly streams: Streams;
  readonly #closed = new AbortController();
  #progressShown = false;

  constructor(streams: Streams) {
    this.streams = streams;
    streams.stdout.on('error', (error) => this.#closed.abort(error));
    streams.stderr.on('error', () => {});
  }

  /** Aborted when a write to stdout fails, for example because `head` has closed the pipe. */
  get closed(): AbortSignal {
    return this.#closed.signal;
  }

  get canAsk(): boolean {
    return Boolean(this.streams.stdin.isTTY && this.streams.stderr.isTTY);
  }

  /** Writes a line to stdout. Resolves when the write has finished or failed. */
  out(text: string): Promise<void> {
    this.#clearProgress();
    if (this.closed.aborted) return Promise.resolve();
    return new Promise((resolve) =>
      this.streams.stdout.write(`${text}\n`, (error) => {
        if (error) this.#closed.abort(error);
        resolve();
      }),
    );
  }

  note(text: string): void {
    this.#clearProgress();
    this.streams.stderr.write(`${sanitizeLines(text)}\n`);
  }

  paint(colour: Colour | undefined, text: string): string {
    const { stdout, env } = this.streams;
    if (!colour || !stdout.isTTY || env.NO_COLOR || env.TERM === 'dumb') return text;
    return styleText(colour, text, { validateStream: false });
  }

  /** Asks a yes-or-no question. Any other answer than yes, or the end of the input, means no. */
  async ask(question: string): Promise<boolean> {
    this.#clearProgress();
    this.streams.stderr.write(`${sanitizeLines(question)} [y/N] `);
    const lines = createInterface({ input: this.streams.stdin, terminal: false });
    for await (const line of lines) {
      lines.close();
      return /^y(es)?$/i.test(line.trim());
    }
    return false;
  }

  /** Runs `work`. On a TTY, shows the elapsed time and the last detail that `work` reported. */
  async progress<T>(label: string, work: (report: (detail: string) => void) => Promise<T>) {
    const { stderr, env } = this.streams;
    if (!stderr.isTTY || env.TERM === 'dumb') return work(() => {});
    const startedAt = performance.now();
    let detail = '';
    const timer = setInterval(() => {
      const seconds = Math.floor((performance.now() - startedAt) / 1000);
      stderr.write(`${CLEAR_LINE}${label}… ${detail}${seconds}s`);
      this.#progressShown = true;
    }, FRAME_MS);
    try {
      return await work((text) => {
        detail = `${text}, `;
      });
    } finally {
      clearInterval(timer);
      this.#clearProgress();
    }
  }

  #clearProgress(): void {
    if (this.#progressShown) this.streams.stderr.write(CLEAR_LINE);
    this.#progressShown = false;
  }
}
