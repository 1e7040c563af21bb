import type { Readable } from 'node:stream';
import { messageOf } from '@duly/errors';
import { Problems } from './problems.ts';
import { decodeText, readBytes } from './read-text.ts';

/** The data of a JSON file, in any encoding that a jobs file may have. `limit` is in bytes. */
export async function readJson(name: string, stream: Readable, limit?: number): Promise<unknown> {
  const problems = new Problems(name);
  const text = decodeText(await readBytes(stream, problems, limit), problems);
  try {
    return JSON.parse(text);
  } catch (error) {
    const [, position] = / at position (\d+)/.exec(messageOf(error)) ?? [];
    const line = position ? text.slice(0, Number(position)).split('\n').length : undefined;
    return problems.fail(line, `This is not valid JSON: ${messageOf(error).replace(/\s+/g, ' ')}.`);
  }
}
