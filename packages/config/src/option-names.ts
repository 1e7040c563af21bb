import { JOB_SCHEMA, type Option, type OptionSchema, SCHEDULE_SCHEMA } from '@duly/job';

export const FILE_OPTIONS = ['$schema', 'timezone', 'source', 'log', 'defaults', 'jobs'];

export const COMMAND_OPTIONS = ['command', 'shell', 'cwd', 'env', 'stdin', 'killAfter'];

export const HTTP_OPTIONS = ['url', 'method', 'headers', 'body', 'timeout', 'rateLimit'];

export const JOB_OPTIONS = namesWhere(JOB_SCHEMA, (kind) => kind !== 'code');

export const DURATION_OPTIONS = [
  ...namesWhere({ ...JOB_SCHEMA, ...SCHEDULE_SCHEMA }, (kind) => kind === 'duration'),
  'killAfter',
];

/** An option that jobs have too, such as `queue`, is given to the entry's job. */
export const SCHEDULE_OPTIONS = [...Object.keys(SCHEDULE_SCHEMA), 'input'].filter(
  (name) => !JOB_OPTIONS.includes(name),
);

export const ENTRY_OPTIONS = [
  ...COMMAND_OPTIONS,
  'http',
  'log',
  ...JOB_OPTIONS,
  ...SCHEDULE_OPTIONS,
];

export const DEFAULT_OPTIONS = ENTRY_OPTIONS.filter(
  (option) => !['command', 'http', 'when'].includes(option),
);

function namesWhere(schema: OptionSchema, matches: (kind: Option['kind']) => boolean): string[] {
  return Object.entries(schema).flatMap(([name, { kind }]) => (matches(kind) ? [name] : []));
}
