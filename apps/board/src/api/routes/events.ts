import { once } from 'node:events';
import type { EventType } from '@duly/engine';
import { z } from 'zod';
import { route } from '../route.ts';
import { Text } from '../shapes/basics.ts';

/** Proxies close idle connections, so a comment line is sent this often. */
const KEEP_ALIVE_MS = 15_000;
/** A client that falls this far behind is dropped, so that it cannot fill the board's memory. */
const MAX_UNREAD_BYTES = 4 * 1024 * 1024;

export const eventRoutes = [
  route('get', '/events', {
    name: 'subscribe',
    summary: 'Streams new events from all processes, as server-sent events with JSON data.',
    query: z.strictObject({ type: Text.describe('Such as "failed". Default: all.').optional() }),
    returns: Text,
    streams: true,
    async handle({ producer, query, signal, response }) {
      function send(text: string): void {
        if (!response.headersSent)
          response.type('text/event-stream').set('X-Accel-Buffering', 'no');
        if (response.writableLength > MAX_UNREAD_BYTES) response.destroy();
        else response.write(`${text}\n\n`);
      }
      const unsubscribe = await producer.subscribe((query.type ?? '*') as EventType, (event) =>
        send(`data: ${JSON.stringify(event)}`),
      );
      send(': listening');
      const keepAlive = setInterval(() => send(':'), KEEP_ALIVE_MS);
      if (!signal.aborted) await once(signal, 'abort');
      clearInterval(keepAlive);
      unsubscribe();
    },
  }),
  route('post', '/events', {
    name: 'publish',
    summary: 'Emits a `message` event to the current subscribers.',
    body: z.strictObject({ topic: Text, data: z.unknown().optional() }),
    handle: ({ producer, body }) => producer.publish(body.topic, body.data),
    record: ({ topic }) => ({ detail: topic }),
  }),
];
