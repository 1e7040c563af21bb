// Reminders in each user's own time zone. Each is a schedule in Redis, so it survives a restart.
// A reminder that came due during downtime is sent late. Add your own login in front of this app.
//   pnpm --filter reminders start
//   curl -X PUT localhost:3000/users/ada/reminders/tea --json \
//     '{ "text": "Tea!", "when": "every weekday at 16:00", "timezone": "Europe/London" }'
import type { AddressInfo } from 'node:net';
import { DulyError, defineJob, type Schedule } from 'duly';
import { startWorker } from 'duly/worker';
import express, { type ErrorRequestHandler } from 'express';
import { z } from 'zod';

const remind = defineJob({
  name: 'remind',
  input: z.object({ user: z.string(), name: z.string(), text: z.string().min(1) }),
  run({ user, text }, ctx) {
    // Send your mail here. A run can be repeated, so use `ctx.runId` as the idempotency key.
    ctx.log.info({ user, text, dueAt: ctx.dueAt }, 'Reminded.');
  },
});

const worker = await startWorker({ jobs: [remind] });
const { schedules } = worker.producer;

// The user's name is encoded, so that a `/` in it cannot address another user's reminders.
const tagOf = (user: string) => `user/${encodeURIComponent(user)}`;
const idOf = ({ user, name }: { user: string; name: string }) => `${tagOf(user)}/${name}`;

function reminderOf({ input, when, timezone, nextRunAt }: Schedule) {
  return { ...(input as object), when, timezone, nextRunAt };
}

// Duly's error messages name the bad value and how to fix it, so the client can be shown them.
const explain: ErrorRequestHandler = (error, _request, response, next) => {
  if (!(error instanceof DulyError)) return next(error);
  const { code, message } = error;
  response.status(code.startsWith('REDIS_') ? 503 : 400).json({ code, message });
};

const server = express()
  .use(express.json())
  .put('/users/:user/reminders/:name', async ({ params, body }, response) => {
    const { text, when, timezone } = body ?? {};
    const [id, input, tags] = [idOf(params), { ...params, text }, [tagOf(params.user)]];
    response.json(
      reminderOf(await schedules.set({ id, job: remind, input, when, timezone, tags })),
    );
  })
  .get('/users/:user/reminders', async ({ params, query }, response) => {
    const page = await schedules.list({
      tag: tagOf(params.user),
      cursor: query.cursor?.toString(),
    });
    response.json({ ...page, items: page.items.map(reminderOf) });
  })
  .delete('/users/:user/reminders/:name', async ({ params }, response) => {
    const exists = await schedules.get(idOf(params));
    if (exists) await schedules.remove(exists.id);
    response.sendStatus(exists ? 204 : 404);
  })
  .use(explain)
  .listen(Number(process.env.PORT ?? 3000), '127.0.0.1', (error) => {
    if (error) throw error;
    console.log(`Listening at http://127.0.0.1:${(server.address() as AddressInfo).port}`);
  });

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => server.close(() => worker.stop()));
}
