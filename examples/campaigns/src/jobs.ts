import {
  type BatchContext,
  defineBatchJob,
  defineJob,
  RateLimitError,
  type RunContext,
} from 'duly';
import { z } from 'zod';

/** What the jobs need from the rest of the service. */
export interface Services {
  /** Returns the mail provider's response. */
  send(customer: string, to: string, text: string): Promise<Response>;
  insertReceipts(receipts: Receipt[]): Promise<void>;
}

const Receipt = z.object({ customer: z.string(), to: z.string(), text: z.string() });
export type Receipt = z.infer<typeof Receipt>;

/** One insert stores up to 100 receipts, and all of them belong to one customer. */
export const storeReceipt = defineBatchJob({
  name: 'store-receipt',
  input: Receipt,
  // Without this, a receipt would inherit its mail's tenant, whose small limit would cap the batch.
  tenant: 'internal',
  batch: { size: 100, window: '200ms', key: ({ customer }) => customer },
  run: (receipts, ctx: BatchContext<Services>) => ctx.shared.insertReceipts(receipts),
});

export const sendMail = defineJob({
  name: 'send-mail',
  input: Receipt,
  // Customers take turns, so a large campaign does not hold up a small one.
  tenant: ({ customer }) => customer,
  // Each recipient gets a customer's mails in the order in which they were enqueued.
  limits: { key: ({ customer, to }) => `${customer} ${to}`, concurrency: 1, ordered: true },

  async run(mail, ctx: RunContext<Services>) {
    const { ok, status, headers } = await ctx.shared.send(mail.customer, mail.to, mail.text);
    if (status === 429) {
      // Each customer has its own account with the provider, so only this customer must wait.
      const after = headers.get('Retry-After');
      throw new RateLimitError('The provider asked us to slow down.', { after, scope: 'tenant' });
    }
    if (!ok) throw new Error(`The provider answered ${status}.`);
    await ctx.enqueue(storeReceipt, mail, { id: `receipt:${ctx.runId}` });
  },
});
