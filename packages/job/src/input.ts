import { DulyError, show } from '@duly/errors';
import type { AnyJob } from './job.ts';

/** Validates and transforms `input` with the job's schema. A job with no schema takes any input. */
export async function parseInput(job: AnyJob, input: unknown): Promise<unknown> {
  if (!job.input) return input;
  const parsed = await job.input['~standard'].validate(input);
  if (!parsed.issues) return parsed.value;
  const issues = parsed.issues.slice(0, 5).map(({ path = [], message }) => {
    const keys = path.map((step) => String(typeof step === 'object' ? step.key : step));
    return `${['input', ...keys].join('.')}: ${message}`;
  });
  throw new DulyError(
    'INVALID_INPUT',
    `The input does not fit the schema of job ${show(job.name)}. ${issues.join('; ')}`,
  );
}
