import { readFileSync } from 'node:fs';
import { ENQUEUE_SCHEMA, JOB_SCHEMA, LIMITS_SCHEMA, SCHEDULE_SCHEMA } from '@duly/job';
import { describe, expect, test, vi } from 'vitest';
import { ROUTES } from '../apps/board/src/api/api.ts';
import { openApiDocument } from '../apps/board/src/api/openapi.ts';
import { run, setUpCli } from '../apps/cli/test/support/run.ts';
import { Definition } from '../packages/scheduling/src/types/definition.ts';
import { jobsSchema } from '../scripts/jobs-schema.ts';

// These two modules of the board's pages need a browser.
vi.mock('../apps/board/client/data/location.ts', () => ({}));
vi.mock('../apps/board/client/data/settings.ts', async () => {
  const { SCHEDULE_SCHEMA } = await import('@duly/job');
  return { settings: JSON.parse(JSON.stringify({ scheduleSchema: SCHEDULE_SCHEMA })) };
});

const jobsFile = JSON.parse(readFileSync(new URL('../jobs.schema.json', import.meta.url), 'utf8'));
const api = openApiDocument(ROUTES).components.schemas;

/** The options of a schema that hold a value, such as `['keep.age', option]`. */
function valueOptions(schema, prefix = '') {
  return Object.entries(schema).flatMap(([name, option]) => {
    const fields = (option.item ?? option).fields;
    if (fields) return valueOptions(fields, `${prefix}${name}.`);
    return option.kind === 'code' ? [] : [[prefix + name, option]];
  });
}

const pathsOf = (schema) => valueOptions(schema).map(([path]) => path);

/** The paths of all properties in a JSON Schema. */
function propertyPaths({ properties = {}, anyOf = [], $ref = '' }, prefix = '') {
  const [, definition] = $ref.split('#/definitions/');
  if (definition) return propertyPaths(jobsFile.definitions[definition], prefix);
  return [
    ...anyOf.flatMap((form) => propertyPaths(form, prefix)),
    ...Object.entries(properties).flatMap(([name, property]) => [
      prefix + name,
      ...propertyPaths(property, `${prefix}${name}.`),
    ]),
  ];
}

async function expectFlags(command: string, schema, irregular = {}) {
  const help = (await run([...command.split(' '), '--help'])).out;
  for (const [path, option] of valueOptions(schema)) {
    const regular = `--${path.replace(/\.|(?=[A-Z])/g, '-').toLowerCase()}`;
    const flag = irregular[path] ?? option.flag ?? regular;
    const [, text] = new RegExp(`^ {2}${flag} (.*(\\n {3}.*)*)`, 'm').exec(help) ?? [];
    expect(text, flag).toBeDefined();
    for (const choice of option.choices ?? []) expect(text, flag).toContain(choice);
  }
}

describe('every option of a schedule', () => {
  const paths = pathsOf(SCHEDULE_SCHEMA);

  test('is in jobs.schema.json', () => {
    expect(propertyPaths(jobsFile.definitions.options)).toEqual(expect.arrayContaining(paths));
  });

  test.each(['ScheduleOptions', 'Schedule'])("is in the API's %s", (name) => {
    expect(propertyPaths(api[name])).toEqual(expect.arrayContaining(paths));
  });

  test.each(['schedules set', 'schedules create'])('has a flag in `duly %s`', (command) =>
    expectFlags(command, SCHEDULE_SCHEMA),
  );

  test('has a field in the stored definition', () => {
    const names = Object.keys(SCHEDULE_SCHEMA);
    expect(Object.keys(Definition.shape)).toEqual(expect.arrayContaining(names));
  });

  test("has a field in the board's form, apart from five that an edit keeps", async () => {
    const { MAIN_FIELDS, MORE_FIELDS } = await import('../apps/board/client/pages/form/fields.ts');
    const fields = [...MAIN_FIELDS, ...MORE_FIELDS].map(({ name }) => name);
    const missing = Object.keys(SCHEDULE_SCHEMA).filter((name) => !fields.includes(name));
    expect(missing).toEqual(['immediately', 'days', 'dst', 'keep', 'alert']);
  });

  test('is stored when its flag is given', async () => {
    const { json } = setUpCli();
    const stored = await json(
      `schedules set a --when @daily --tz Asia/Tokyo --description d --tag t --start-at 2090-01-01
      --end-at 2091-01-01 --limit 2 --immediately --jitter 5m --except 2090-02-02 --days both
      --dst-gap skip --dst-repeat twice --missed all --overlap allow --start-within 1h --queue q
      --priority -3 --tenant acme --pause-after-failures 4 --keep-count 5 --keep-age 6d --alert-after-failures 7
      --alert-no-success-for 8d`,
    );
    for (const path of paths) expect(stored).toHaveProperty(path);
  });
});

describe('every option of enqueue', () => {
  test("is in the API's NewRun", () => {
    expect(propertyPaths(api.NewRun)).toEqual(expect.arrayContaining(pathsOf(ENQUEUE_SCHEMA)));
  });

  test('has a flag in `duly enqueue`', () =>
    expectFlags('enqueue', ENQUEUE_SCHEMA, {
      'deduplicate.key': '--deduplicate',
      'deduplicate.window': '--window',
      'deduplicate.whenRunning': '--when-running',
      'debounce.maxDelay': '--max-delay',
      'debounce.key': '--debounce',
      'debounce.window': '--window',
    }));
});

test('every option of a job that is not code is in jobs.schema.json', () => {
  const paths = pathsOf(JOB_SCHEMA);
  expect(propertyPaths(jobsFile.definitions.options)).toEqual(expect.arrayContaining(paths));
});

describe('every limit of a queue', () => {
  test("is in the API's Limits", () => {
    expect(propertyPaths(api.Limits)).toEqual(expect.arrayContaining(pathsOf(LIMITS_SCHEMA)));
  });

  test('has a flag in `duly queues set-limits`', () =>
    expectFlags('queues set-limits', LIMITS_SCHEMA, {
      'rate.max': '--rate',
      'rate.per': '--rate',
    }));
});

test('jobs.schema.json is what `pnpm jobs-schema` writes', () => {
  expect(jobsFile).toEqual(jobsSchema());
});
