import { expect, test } from 'vitest';
import { layerFaults } from '../scripts/layers.ts';

const PRODUCER = 'packages/producer/src/runs/list.ts';

test.each([
  "import { a } from '@duly/store'",
  "import { a } from '../ticker.ts'",
  "import type { Job } from 'bullmq'",
  "export type { Redis } from 'ioredis'",
  "type A = import('bullmq').Job",
  "// import { a } from '@duly/runner'",
])('the producer may say: %s', (text) => {
  expect(layerFaults(PRODUCER, text)).toEqual([]);
});

test.each([
  ["import { a } from '@duly/runner'", 'not a package below packages/producer'],
  ["import type { A } from '@duly/runner'", 'not a package below'],
  ["export * from '@duly/board'", 'not a package below'],
  ["await import('duly/worker')", 'not a package below'],
  ["import '@duly/store/src/keys.ts'", 'not a package below'],
  ["import { a } from '../../../store/src/keys.ts'", 'outside packages/producer'],
  ["import { Queue } from 'bullmq'", 'only packages/store may load'],
  ["import { type Redis } from 'ioredis'", 'only packages/store may load'],
  ["require('express')", 'only apps/board may load'],
])('the producer may not say: %s', (text, fault) => {
  const [message] = layerFaults(PRODUCER, `\n${text}`);
  expect(message).toContain(`${PRODUCER}:2 imports`);
  expect(message).toContain(fault);
});

test('a package that is not in the list is a fault', () => {
  expect(layerFaults('packages/new/src/index.ts', '')).toEqual([
    expect.stringContaining('is in no layer'),
  ]);
});
