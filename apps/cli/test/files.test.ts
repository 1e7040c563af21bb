import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { folderWith } from '../../../test/support/program.ts';
import { run, setUpCli } from './support/run.ts';

const CRONTAB = 'MAILTO=ops\n# duly-id: backup\n30 2 * * * echo café\n';
const fileWith = (name, text) => join(folderWith({ [name]: text }), name);
const yamlOf = (whens) =>
  `jobs:\n${Object.entries(whens)
    .map(([id, when]) => `  ${id}: { command: 'true', when: '${when}' }\n`)
    .join('')}`;

describe('check', () => {
  test('shows what would run when, and prints warnings and the zone to stderr', async () => {
    const { code, out, err } = await run(['check', fileWith('my.crontab', CRONTAB)]);
    const zone = new Intl.DateTimeFormat().resolvedOptions().timeZone;
    expect(code).toBe(0);
    expect(out).toMatch(
      /^ID +WHEN +ZONE +NEXT +COMMAND\nbackup +30 2 \* \* \* .*02:30:00.*echo café\n/,
    );
    expect(err).toMatch(/my\.crontab:1: MAILTO is not honoured/);
    expect(err).toContain(`this host's zone, ${zone}.`);
  });

  test('prints JSON without expanding environment variables, which may be unset', async () => {
    const text = `jobs:\n  a: { command: [ls, -l], when: '@daily' }\n  b: { http: 'http://x/\${HOME}/\${UNSET_KEY}' }`;
    const file = fileWith('jobs.yaml', text);
    expect(JSON.parse((await run(['check', file, '--json'])).out)).toEqual([
      { id: 'a', when: '@daily', timezone: 'UTC', command: ['ls', '-l'] },
      { id: 'b', when: null, timezone: null, command: `GET http://x/\${HOME}/\${UNSET_KEY}` },
    ]);
    expect((await run(['check', file, '--strict'])).code).toBe(1);
  });

  test('reports every error by line, as text and as JSON', async () => {
    const file = fileWith('my.crontab', '61 * * * * a\n@daily b\n* * * * MOO c\n');
    const { code, out, err } = await run(['check', file]);
    expect({ code, out }).toEqual({ code: 2, out: '' });
    expect(err).toMatch(/2 errors:\n.*my\.crontab:1: .*61.*\n.*my\.crontab:3: .*MOO/i);
    const { error } = JSON.parse((await run(['check', file, '--json'])).err);
    expect(error.problems.map(({ line }) => line)).toEqual([1, 3]);
  });

  test('converts a crontab to YAML that has the same schedules', async () => {
    const { json } = setUpCli();
    const flags = [fileWith('my.crontab', CRONTAB), '--tz', 'Asia/Tokyo', '--overlap', 'skip'];
    await json(['sync', ...flags]);
    expect(await json('schedules get backup')).toMatchObject({
      timezone: 'Asia/Tokyo',
      overlap: 'skip',
    });
    const { out } = await run(['check', ...flags, '--yaml']);
    const result = await json(['sync', fileWith('jobs.yaml', out)]);
    expect(result).toEqual({ added: [], changed: [], removed: [], diff: {} });
  });

  test("refuses a crontab's flags for another kind of file", async () => {
    const file = fileWith('jobs.yaml', yamlOf({ a: '@daily' }));
    for (const flags of [['--yaml'], ['--attempts', '2']]) {
      expect(await run(['check', file, ...flags])).toMatchObject({
        code: 2,
        err: expect.stringMatching(/crontab/),
      });
    }
  });
});

describe('sync', () => {
  async function synced(whens) {
    const kit = setUpCli();
    const file = fileWith('jobs.yaml', yamlOf(whens));
    await kit.json(['sync', file]);
    const ids = async () => (await kit.producer.schedules.list()).items.map(({ id }) => id);
    return { ...kit, file, ids };
  }

  test("shows a schedule's warning once, as check does, whether or not it is new", async () => {
    const { duly } = setUpCli();
    const file = fileWith('jobs.yaml', yamlOf({ a: '0 10 * * ? *' }));
    for (const { err } of [
      await run(['check', file]),
      await duly(['sync', file]),
      await duly(['sync', file]),
    ]) {
      expect(err.match(/suggests Amazon EventBridge/g)).toHaveLength(1);
    }
  });

  test('shows a diff with --dry-run, and stores it without', async () => {
    const { duly, file, ids } = await synced({ a: '@daily', b: '@daily' });
    writeFileSync(file, yamlOf({ a: '@hourly', c: '@daily' }));
    expect((await duly(['sync', file, '--dry-run'])).out).toBe(
      '+ c\n~ a\n    when: "@daily" -> "@hourly"\n- b\nThis is a dry run, so nothing was stored: 1 added, 1 changed, 1 removed.\n',
    );
    expect(await ids()).toEqual(['a', 'b']);
    await duly(['sync', file]);
    expect(await ids()).toEqual(['a', 'c']);
  });

  test('removes nothing for an empty file, and asks before it applies a truncated file', async () => {
    const { duly, file, ids } = await synced({ a: '@daily', b: '@daily', c: '@daily' });
    writeFileSync(file, '');
    expect(await duly(['sync', file, '--yes'])).toMatchObject({ code: 2 });
    writeFileSync(file, yamlOf({ a: '@daily' }));
    expect(await duly(['sync', file])).toMatchObject({
      code: 2,
      err: expect.stringMatching(/removes 2 schedules: b, c\..*--yes/),
    });
    expect(await duly(['sync', file], { isTTY: true, stdin: '\n' })).toMatchObject({ code: 1 });
    expect(await ids()).toEqual(['a', 'b', 'c']);
    expect(await duly(['sync', file], { isTTY: true, stdin: 'y\n' })).toMatchObject({ code: 0 });
    expect(await ids()).toEqual(['a']);
  });

  test('asks before it removes the only schedule', async () => {
    const { duly, file, ids } = await synced({ a: '@daily' });
    writeFileSync(file, 'jobs:\n  a:\n    command: ls\n');
    expect((await duly(['sync', file])).code).toBe(2);
    expect(await ids()).toEqual(['a']);
  });
});
