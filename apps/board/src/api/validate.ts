import { DulyError, didYouMean, show } from '@duly/errors';
import { z } from 'zod';

/** Checks only a value's shape. The producer checks its contents, as it does for any other call. */
export function validate<T>(part: string, schema: z.ZodType<T>, value: unknown): T {
  const parsed = schema.safeParse(value, { error: phrase });
  if (parsed.success) return parsed.data;
  // A mistyped option can also cause a missing one. Report the typo, since it is the cause.
  const { issues } = parsed.error;
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? issues[0];
  const field = z.core.toDotPath(issue?.path ?? []) || part;
  const code = issue?.code === 'unrecognized_keys' ? 'UNKNOWN_OPTION' : 'INVALID_OPTION';
  throw new DulyError(code, `${field} ${issue?.message}`);
}

function phrase(issue: z.core.$ZodRawIssue): string {
  if (issue.code === 'unrecognized_keys') {
    const [key = ''] = issue.keys;
    const known = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
    const hint = didYouMean(key, known) || ` The options are: ${known.join(', ') || 'none'}.`;
    return `has no option ${show(key)}.${hint}`;
  }
  if (issue.input === undefined) return `is missing. Give ${wanted(issue)}.`;
  return `must be ${wanted(issue)}, but is ${show(issue.input)}.`;
}

const KINDS: Record<string, string> = {
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list',
  object: 'an object',
};

function wanted(issue: z.core.$ZodRawIssue | z.core.$ZodIssue): string {
  if (issue.code === 'invalid_type') return KINDS[issue.expected] ?? 'a value';
  if (issue.code === 'invalid_value') return issue.values.map((value) => show(value)).join(' or ');
  if (issue.code !== 'invalid_union') return 'as /api/openapi.json describes it';
  const forms = issue.errors.map(([first]) => {
    if (!first) return 'a value';
    const field = z.core.toDotPath(first.path);
    return field ? `a value whose ${field} is ${wanted(first)}` : wanted(first);
  });
  return [...new Set(forms)].join(' or ');
}
