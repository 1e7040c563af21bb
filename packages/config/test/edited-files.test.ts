import { Readable } from 'node:stream';
import { readJson } from '@duly/config';
import { expect, test } from 'vitest';
import { errorsOf } from './support/load.ts';

const json = (text) => readJson('export.json', Readable.from([Buffer.from(text)]));

test.each([
  ['my.crontab', '@daily ls'],
  ['jobs.yaml', 'timezone: UTC\njobs:\n  a: { command: ls }'],
  ['jobs.json', '{ "jobs": { "a": { "command": "ls" } } }'],
])('%s in a Markdown code fence gets one error, which names the fence', async (name, text) => {
  expect(await errorsOf(name, `\n\`\`\`text\n${text}\n\`\`\`\n`)).toEqual([
    expect.stringMatching(/^2: .*Markdown code fence/),
  ]);
});

test('the error for a number or a boolean in quotes says to remove them', async () => {
  const text =
    'jobs:\n  a:\n    command: ls\n    when: every 1h\n    limit: "3"\n    immediately: "true"';
  expect(await errorsOf('jobs.yaml', text)).toEqual([
    expect.stringMatching(/^5: limit .*without quotes/),
    expect.stringMatching(/^6: immediately .*without quotes/),
  ]);
});

test('an export may have comment lines and trailing commas, and its strings are unchanged', async () => {
  const text = '// Monday\r\n[\r\n  // One\r\n  { "id": "a, ] // b\u2028// c" },\r\n  // End\r\n]';
  expect(await json(text)).toEqual([{ id: 'a, ] // b\u2028// c' }]);
});

test.each([
  [' \n', /^export.json: The file is empty/],
  ['```json\n[]\n```', /^export.json:1: .*Markdown code fence/],
  ['// Monday\n[\n{ "id": "a" "job": "b" }]', /^export.json:3: This is not valid JSON/],
])('the export %j is refused with its cause', async (text, message) => {
  await expect(json(text)).rejects.toThrow(message);
});
