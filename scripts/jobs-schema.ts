// `pnpm jobs-schema`: updates the options of jobs and schedules in jobs.schema.json from their
// schemas. The options that only a file has, such as `command`, are edited in the JSON itself.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { JOB_SCHEMA, type Option, SCHEDULE_SCHEMA } from '@duly/job';
import { ENTRY_OPTIONS } from '../packages/config/src/option-names.ts';
import { ROOT } from './workspace.ts';

type Json = Record<string, unknown>;

const FILE = join(ROOT, 'jobs.schema.json');
const LIMITS = { $ref: '#/definitions/limits' };
const RULE = { type: 'string', maxLength: 1000 };

/** Where a file differs from the library. YAML reads an unquoted `2030` as a number, for one. */
const IN_A_FILE: Record<string, Json> = {
  when: {
    description: `${describe(SCHEDULE_SCHEMA.when)} With none, the job runs only when enqueued.`,
    anyOf: [RULE, { type: 'array', items: RULE, minItems: 1, maxItems: 100 }],
  },
  timezone: { description: "An IANA time zone, such as Europe/Berlin. Default: the file's." },
  limits: { anyOf: [LIMITS, { type: 'array', items: LIMITS }] },
  description: { type: ['string', 'number', 'boolean'] },
};

/** The contents that jobs.schema.json should have. */
export function jobsSchema() {
  const document = JSON.parse(readFileSync(FILE, 'utf8'));
  const { options } = document.definitions;
  const tags = { ...SCHEDULE_SCHEMA.tags, acceptsSingle: true };
  // An option that both have, such as `queue`, is the job's.
  const derived: Record<string, Option> = { ...SCHEDULE_SCHEMA, tags, ...JOB_SCHEMA };
  const entries = ENTRY_OPTIONS.map((name) => {
    const option = derived[name];
    return [
      name,
      option ? { ...propertyOf(option), ...IN_A_FILE[name] } : options.properties[name],
    ];
  });
  options.properties = Object.fromEntries(entries);
  document.definitions.limits = typeOf((JOB_SCHEMA.limits as Option & { kind: 'list' }).item);
  return document;
}

function propertyOf(option: Option): Json {
  return { ...(option.description && { description: describe(option) }), ...typeOf(option) };
}

function describe({ description = '', default: value }: Option): string {
  const isShown = value !== undefined && typeof value !== 'object';
  return isShown ? `${description} Default: ${value}.` : description;
}

function typeOf(option: Option): Json {
  switch (option.kind) {
    case 'text':
      return { type: 'string' };
    case 'boolean':
      return { type: 'boolean' };
    case 'instant':
      return { type: ['string', 'integer'] };
    case 'name':
    case 'duration':
      return { $ref: `#/definitions/${option.kind}` };
    case 'integer':
    case 'number':
      return { type: option.kind, minimum: option.min, ...(option.max && { maximum: option.max }) };
    case 'choice':
      return { enum: option.choices };
    case 'list': {
      const list = { type: 'array', items: typeOf(option.item) };
      return option.acceptsSingle ? { anyOf: [list.items, list] } : list;
    }
    case 'object': {
      const fields = Object.entries(option.fields).filter(([, { kind }]) => kind !== 'code');
      const required = fields.filter(([, field]) => field.required).map(([name]) => name);
      const object = {
        type: 'object',
        properties: Object.fromEntries(fields.map(([name, field]) => [name, propertyOf(field)])),
        additionalProperties: false,
        ...(required.length > 0 && { required }),
      };
      return option.acceptsFalse ? { anyOf: [{ const: false }, object] } : object;
    }
    case 'code':
      throw new Error('A jobs file cannot hold code.');
  }
}

if (process.argv.includes('--write')) writeFileSync(FILE, JSON.stringify(jobsSchema()));
