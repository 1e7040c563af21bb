import { createInterface } from 'node:readline';
import type { Readable, Writable } from 'node:stream';
import { styleText } from 'node:util';
import { plainLines } from './text/plain.ts';

type Output = Writable & { isTTY?: boolean };

/** What the command talks to. */
export interface Streams {
  stdin: Readable & { isTTY?: boolean };
  stdout: Output;
  stderr: Output;
  env: NodeJS.ProcessEnv;
}

export type Colour = 'red' | 'green' | 'yellow' | 'cyan' | 'dim' | 'bold';

const FRAME_MS = 250;
const CLEAR_LINE = '\r\x1b[K';

/** Results go to stdout. All else goes to stderr, so that it never ends up in a pipe. */
export class Terminal {
  readonly streams: Streams;
  readonly #closed = new AbortController();
  #progressShown = false;

  constructor(streams: Streams) {
    this.streams = streams;
    streams.stdout.on('error', (error) => this.#closed.abort(error));
    streams.stderr.on('error', () => {});
  }

  /** Aborted once stdout takes no more, as after `head` has had enough. */
  get closed(): AbortSignal {
    return this.#closed.signal;
  }

  get canAsk(): boolean {
    return Boolean(this.streams.stdin.isTTY && this.streams.stderr.isTTY);
  }

  /** Resolves once the text has gone, or cannot go. */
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
    this.streams.stderr.write(`${plainLines(text)}\n`);
  }

  paint(colour: Colour | undefined, text: string): string {
    if (!colour || !this.hasColours(this.streams.stdout)) return text;
    return styleText(colour, text, { validateStream: false });
  }

  hasColours(stream: Output): boolean {
    const { NO_COLOR, TERM } = this.streams.env;
    return Boolean(stream.isTTY) && !NO_COLOR && TERM !== 'dumb';
  }

  /** Anything but a yes is a no, the end of the input included. */
  async ask(question: string): Promise<boolean> {
    this.#clearProgress();
    this.streams.stderr.write(`${plainLines(question)} [y/N] `);
    const lines = createInterface({ input: this.streams.stdin, terminal: false });
    for await (const line of lines) {
      lines.close();
      return /^y(es)?$/i.test(line.trim());
    }
    return false;
  }

  /** Shows on a terminal that `work` goes on, and whatever it last reported. */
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
