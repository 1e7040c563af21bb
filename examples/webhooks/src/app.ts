// Delivers each event to its customer's endpoint. Add your own login in front of this app.
//   ENDPOINTS='{ "acme": "http://localhost:4000/hook" }' pnpm --filter webhooks start
//   curl -X PUT localhost:3000/customers/acme/events/order-1 --json '{ "type": "paid" }'
//   curl localhost:3000/customers/acme/events/order-1
import type { AddressInfo } from 'node:net';
import { startWorker } from 'duly/worker';
import express from 'express';
import { deliver, type Endpoints } from './deliver.ts';

const endpoints: Endpoints = new Map(Object.entries(JSON.parse(process.env.ENDPOINTS ?? '{}')));
const worker = await startWorker({ jobs: [deliver], shared: endpoints });
const { producer } = worker;

const idOf = ({ customer, id }: { customer: string; id: string }) =>
  `${encodeURIComponent(customer)}/${id}`;

const server = express()
  .use(express.json())
  .put('/customers/:customer/events/:id', async ({ params, body: event }, response) => {
    const { customer } = params;
    if (!endpoints.has(customer))
      return response.status(404).json({ message: 'No such customer.' });
    if (!event) return response.status(400).json({ message: 'Send the event as JSON.' });
    // The id makes the request idempotent: repeating it adds no second run.
    await producer.enqueue(deliver, { customer, event }, { id: idOf(params) });
    response.sendStatus(202);
  })
  .get('/customers/:customer/events/:id', async ({ params }, response) => {
    const run = await producer.runs.get(idOf(params));
    if (!run) return response.status(404).json({ message: 'No such event.' });
    const { status, attempts, reason, error } = run;
    response.json({ status, attempts, reason: reason ?? error?.message });
  })
  .listen(Number(process.env.PORT ?? 3000), '127.0.0.1', (error) => {
    if (error) throw error;
    console.log(`Listening at http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  });

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => server.close(() => worker.stop()));
}
