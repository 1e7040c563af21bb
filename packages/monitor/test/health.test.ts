import { defineJob } from 'duly';
import { expect, test } from 'vitest';
import { latch, setUp } from '../../../test/support/duly.ts';
import { monitorWith, probed } from './support/metrics.ts';

test('a worker is live from before its start until it has stopped, and ready while it takes runs', async () => {
  const { work, producer } = setUp();
  const { monitor, probe } = await probed();
  const { open, opened } = latch();
  const fail = () => Promise.reject(new Error('No'));
  const jobs = [
    defineJob({ name: 'halts', retry: { attempts: 1 }, run: fail, onError: fail }),
    defineJob({ name: 'holds', run: () => opened }),
  ];
  expect(await probe()).toBe('200 503 The worker is starting');
  const worker = await work(jobs, { monitor });
  await expect.poll(probe).toBe('200 200 ok');
  await producer.enqueue('halts');
  await expect.poll(probe).toBe('200 503 The worker is halted');
  worker.recover();
  const started = new Promise((resolve) => worker.on('started', resolve));
  await producer.enqueue('holds');
  await started;
  worker.stop();
  expect(await probe()).toBe('200 503 The worker is stopping');

  const successor = await work(jobs, { monitor });
  await expect.poll(probe).toBe('200 200 ok');
  open();
  await Promise.all([worker.stopped, successor.stop()]);
  await expect.poll(probe).toBe('503 503 The worker is stopped');
});

test('the server listens on loopback, serves only its own paths, and reports a port in use', async () => {
  const { url } = await monitorWith({ port: 0 });
  const { hostname, port } = new URL(url);
  expect(hostname).toBe('127.0.0.1');
  expect((await fetch(`${url}/`)).status).toBe(404);
  expect((await fetch(`${url}/metrics`, { method: 'POST' })).status).toBe(405);
  await expect(monitorWith({ port: Number(port) })).rejects.toMatchObject({ code: 'PORT_IN_USE' });
});

test('a worker that is full of hung handlers reports them, and is not live until one ends', async () => {
  const { work, producer } = setUp();
  const { monitor, probe } = await probed();
  const { open, opened } = latch();
  const job = defineJob({ name: 'hangs', timeout: 20, retry: { attempts: 1 }, run: () => opened });
  await work([job], { monitor, concurrency: 2 });
  const reported = async () => (await producer.workers.list()).items[0];

  await producer.enqueue(job);
  await expect.poll(reported).toMatchObject({ running: 1, abandoned: 1 });
  expect(await probe()).toBe('200 200 ok');
  await producer.enqueue(job);
  await expect.poll(reported).toMatchObject({ running: 2, abandoned: 2 });
  expect(await probe()).toMatch(/^503 503 .*handlers/);
  open();
  await expect.poll(probe).toBe('200 200 ok');
  await expect.poll(reported).toMatchObject({ running: 0 });
});
