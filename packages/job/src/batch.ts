import { types as nodeTypes } from 'node:util';
import { DulyError, show } from '@duly/errors';
import type { BatchContext, BatchHandler, BatchOptions } from './batch-types.ts';
import { markPermanent } from './failures.ts';
import type { SchemaOf } from './option-schema.ts';
import * as types from './option-types.ts';

const BATCH_SCHEMA = {
  size: { ...types.integer(1, 10_000), required: true },
  window: { ...types.positiveDuration, required: true },
  key: types.callback<BatchOptions['key']>(),
} satisfies SchemaOf<BatchOptions>;

export const batchOptions = types.object(BATCH_SCHEMA);

/** A job's `batch` as `defineBatchJob` stores it, together with the handler. */
export function parseBatch(value: unknown) {
  const { run, ...options } = Object(value);
  if (typeof run === 'function')
    return { ...batchOptions.parse(options, 'batch'), run: run as BatchHandler };
  throw new DulyError('INVALID_OPTION', 'batch is an option of defineBatchJob. Use that function.');
}

/** Calls a batch handler, and returns one result or Error for each input. */
export async function callBatchHandler(
  run: BatchHandler,
  inputs: unknown[],
  ctx: BatchContext,
): Promise<unknown[]> {
  // The handler may change the list.
  const count = inputs.length;
  const returned = await run(inputs, ctx);
  if (returned === undefined) return [];
  if (Array.isArray(returned) && returned.length === count) return returned;
  const what = Array.isArray(returned) ? `a list of ${returned.length}` : show(returned);
  // The work may be done, so a retry could only repeat it.
  throw markPermanent(
    new DulyError(
      'INVALID_RESULT',
      `The handler of the batch job ${show(ctx.job)} was given a list of ${count}, but returned ${what}. Return nothing, or one result or Error for each input.`,
    ),
  );
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || (typeof value === 'object' && nodeTypes.isNativeError(value));
}
