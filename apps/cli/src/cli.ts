import { createReadStream } from 'node:fs';
import { DulyError } from '@duly/errors';
import type { Core, Producer, ProducerOptions } from '@duly/producer';
import { type PlaceFlags, placeOf } from '@duly/worker';
import { EXIT } from './exit-codes.ts';
import type { Terminal } from './terminal.ts';
import { plainLines } from './text/plain.ts';

/** One use of the command: its terminal, its connection and its exit code. */
export class Cli {
  readonly terminal: Terminal;
  /** The flags that many commands share, once they are parsed. */
  flags: PlaceFlags & { json?: boolean; yes?: boolean } = {};
  exitCode: number = EXIT.ok;
  #connection: { producer: Producer; store: Core['store'] } | undefined;

  constructor(terminal: Terminal) {
    this.terminal = terminal;
  }

  /** Loads Redis's code, which commands that never call this do without. */
  async connect(options: Pick<ProducerOptions, 'rules' | 'logger'> = {}) {
    const { Core, producerOf } = await import('@duly/producer');
    if (!this.#connection) {
      const warn = (_fields: object, message: string) => this.warn(message);
      const logger = { debug() {}, info() {}, warn, error: warn };
      const core = new Core({ ...placeOf(this.flags), logger, ...options }, process.stderr);
      this.#connection = { producer: producerOf(core), store: core.store };
    }
    return this.#connection;
  }

  async producer(): Promise<Producer> {
    return (await this.connect()).producer;
  }

  /** Prints `data` with `--json`, and otherwise its text. */
  print(data: unknown, text: () => string): Promise<void> {
    return this.terminal.out(this.flags.json ? jsonText(data, 2) : text());
  }

  /** As `print`, for one of a stream of items. JSON then takes one line for each. */
  printLine(data: unknown, text: () => string): Promise<void> {
    return this.terminal.out(this.flags.json ? jsonText(data) : text());
  }

  warn(message: string): void {
    this.terminal.note(`warning: ${message}`);
  }

  /** Goes on only with `--yes`, or a yes from the person at the terminal. */
  async confirm(what: string): Promise<void> {
    if (this.flags.yes) return;
    if (!this.terminal.canAsk) {
      throw new DulyError('INVALID_OPTION', `${what} Nothing was changed. To go on, add --yes.`);
    }
    if (await this.terminal.ask(`${what} Go on?`)) return;
    throw new DulyError('INVALID_STATE', 'Nothing was changed.');
  }

  /** The data of a JSON file, or of stdin for `-`. `limit` is in bytes. */
  async readJson(file: string, limit?: number): Promise<unknown> {
    const { readJson } = await import('@duly/config');
    if (file === '-') return readJson('stdin', this.terminal.streams.stdin, limit);
    return readJson(file, createReadStream(file), limit);
  }

  async close(): Promise<void> {
    await this.#connection?.producer.close();
  }
}

export function jsonText(data: unknown, indent?: number): string {
  return plainLines(JSON.stringify(data ?? null, null, indent));
}
