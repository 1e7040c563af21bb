import { show } from '@duly/errors';
import { z } from 'zod';
import { HttpError } from '../../http-error.ts';
import { route } from '../route.ts';
import { Duration } from '../shapes/basics.ts';

export const valueRoutes = [
  route('get', '/values/:key', {
    name: 'values.get',
    summary: 'Reads a stored value.',
    returns: z.object({ value: z.unknown() }),
    async handle({ producer, params: { key } }) {
      const value = await producer.values.get(key);
      if (value !== undefined) return { value };
      throw new HttpError(404, 'NOT_FOUND', `There is no value with the key ${show(key)}.`);
    },
  }),
  route('put', '/values/:key', {
    name: 'values.set',
    summary: 'Stores a value.',
    body: z.strictObject({ value: z.unknown(), ttl: Duration.optional() }),
    handle: ({ producer, params, body: { value, ttl } }) =>
      producer.values.set(params.key, value, { ttl }),
  }),
  route('post', '/values/:key/increment', {
    name: 'values.increment',
    summary: 'Adds `by` (default: 1) to a stored integer, and returns the sum.',
    body: z.strictObject({ by: z.number().optional() }),
    returns: z.object({ value: z.number() }),
    handle: async ({ producer, params, body }) => ({
      value: await producer.values.increment(params.key, body.by),
    }),
  }),
  route('delete', '/values/:key', {
    name: 'values.remove',
    summary: 'Removes a value, if there is one.',
    handle: ({ producer, params }) => producer.values.remove(params.key),
  }),
];
