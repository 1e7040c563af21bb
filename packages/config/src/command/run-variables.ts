import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { RunFacts } from '@duly/job';

/** Linux refuses to start a program with a variable of 128 KiB. */
const MAX_VARIABLE_BYTES = 64 * 1024;

/**
 * Calls `use` with the environment variables that describe a run to its command. The run's input
 * comes from Redis, so it is never put on stdin, where `sh`, `ssh` or `psql` would execute it.
 */
export async function withRunVariables<T>(
  input: unknown,
  run: RunFacts,
  use: (variables: NodeJS.ProcessEnv) => Promise<T>,
): Promise<T> {
  // Unset variables are listed too, so that they are not inherited if a run started this worker.
  const variables = {
    DULY_JOB: withoutNul(run.job),
    DULY_RUN_ID: withoutNul(run.runId),
    DULY_SCHEDULE_ID: withoutNul(run.scheduleId),
    DULY_TENANT: withoutNul(run.tenant),
    DULY_ATTEMPT: String(run.attempt),
    DULY_DUE_AT: run.dueAt.toISOString(),
    DULY_INPUT: undefined,
    DULY_INPUT_FILE: undefined,
  };
  if (input === undefined) return use(variables);

  const json = JSON.stringify(input);
  const folder = await mkdtemp(join(tmpdir(), 'duly-input-'));
  try {
    const file = join(folder, 'input.json');
    await writeFile(file, json);
    const fits = Buffer.byteLength(json) <= MAX_VARIABLE_BYTES;
    return await use({ ...variables, DULY_INPUT: fits ? json : undefined, DULY_INPUT_FILE: file });
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

function withoutNul(text: string | undefined): string | undefined {
  return text?.replaceAll('\0', '\uFFFD');
}
