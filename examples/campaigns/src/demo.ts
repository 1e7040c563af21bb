// Sends one large campaign and 20 small ones through a simulated mail provider, and then exits.
//   pnpm --filter campaigns start
import { setTimeout as sleep } from 'node:timers/promises';
import { createProducer } from 'duly';
import { startWorker } from 'duly/worker';
import { type Services, sendMail, storeReceipt } from './jobs.ts';

const campaignOf = (customer: string, recipients: number) =>
  ['Welcome', 'Your first steps'].flatMap((text) =>
    Array.from({ length: recipients }, (_, index) => ({
      job: sendMail,
      input: { customer, to: `reader-${index}@example.com`, text },
    })),
  );

const producer = createProducer();
await producer.tenants.setDefaults({ concurrency: 5 });
await producer.tenants.set('megacorp', { weight: 3, concurrency: 10 });
await producer.tenants.set('internal', { concurrency: 1000 });
const shops = Array.from({ length: 20 }, (_, index) => `shop-${index}`);
const mails = [...campaignOf('megacorp', 500), ...shops.flatMap((shop) => campaignOf(shop, 3))];
await producer.enqueueMany(mails);

const sent: string[] = [];
const inserts: number[] = [];
let hasRefused = false;
let markDone = () => {};
const done = new Promise<void>((resolve) => {
  markDone = resolve;
});
const services: Services = {
  async send(customer) {
    await sleep(5);
    if (customer === 'megacorp' && sent.length > 500 && !hasRefused) {
      hasRefused = true;
      return new Response(null, { status: 429, headers: { 'Retry-After': '1' } });
    }
    sent.push(customer);
    return new Response();
  },
  async insertReceipts({ length }) {
    inserts.push(length);
    if (inserts.reduce((sum, count) => sum + count) >= mails.length) markDone();
  },
};

const worker = await startWorker({
  jobs: [sendMail, storeReceipt],
  shared: services,
  logger: false,
});
await done;
await Promise.all([worker.stop(), producer.close()]);

const lastOfShops = sent.findLastIndex((customer) => customer !== 'megacorp') + 1;
console.log(`The shops, enqueued last, were done after ${lastOfShops} of ${sent.length} mails.`);
console.log(`The receipts took ${inserts.length} inserts.`);
