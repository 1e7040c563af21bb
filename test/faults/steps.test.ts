import { expect, test } from 'vitest';
import { setUpScene } from './support/scene.ts';

// A slot takes fewer requests than this, so each is the last for some victim.
const STEPS = Array.from({ length: 20 }, (_, index) => index + 1);

async function killAt(step: number, role: string) {
  const scene = setUpScene();
  const proxy = await scene.proxy();
  const victim = await scene.worker({ url: proxy.url, role });
  if (role === 'ticker') await scene.worker({ ticker: false });
  let seen = 0;
  const reached = proxy.dropRequest((text) => text.includes('beacon') && ++seen === step);
  const schedule = await scene.schedule('beacon', { every: 250, count: 2000, input: { ms: 20 } });
  await reached;
  await victim.kill();
  const heir = await scene.worker({ role });
  await scene.goesOn('beacon');
  await scene.endSoon(schedule);
  const { schedules } = await scene.expectPromiseKept();
  expect(schedules[0].history.filter(({ status }) => status === 'failed')).toEqual([]);
  await heir.kill();
}

for (const role of ['worker', 'ticker']) {
  test.for([STEPS.slice(0, 10), STEPS.slice(10)].map((steps) => ({ steps, last: steps.at(-1) })))(
    `a schedule goes on unaided when its ${role} is killed at each of ten steps, up to $last`,
    ({ steps }) => Promise.all(steps.map((step) => killAt(step, role))),
  );
}
