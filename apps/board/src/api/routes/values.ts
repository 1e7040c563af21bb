import { show } from '@duly/errors';
import { z } from 'zod';
import { Refusal } from '../../failures.ts';
import { route } from '../route.ts';
import { Duration } from '../shapes/basics.ts';

export const valueRoutes = [
  route({
    name: 'values.get',
    method: 'get',
    path: '/values/:key',
    summary: 'Reads a stored value.',
    answer: z.object({ value: z.unknown() }),
    async handle({ producer, params: { key } }) {
      const value = await producer.values.get(key);
      if (value !== undefined) return { value };
      throw new Refusal(404, 'NOT_FOUND', `There is no value with the key ${show(key)}.`);
    },
  }),
  route({
    name: 'values.set',
    method: 'put',
    path: '/values/:key',
    summary: 'Stores a value.',
    body: z.strictObject({ value: z.unknown(), ttl: Duration.optional() }),
    handle: ({ producer, params, body: { value, ttl } }) =>
      producer.values.set(params.key, value, { ttl }),
  }),
  route({
    name: 'values.increment',
    method: 'post',
    path: '/values/:key/increment',
    summary: 'Adds `by`, or 1, to a whole number, and gives the sum.',
    body: z.strictObject({ by: z.number().optional() }),
    answer: z.object({ value: z.number() }),
    handle: async ({ producer, params, body }) => ({
      value: await producer.values.increment(params.key, body.by),
    }),
  }),
  route({
    name: 'values.remove',
    method: 'delete',
    path: '/values/:key',
    summary: 'Removes a value, if there is one.',
    handle: ({ producer, params }) => producer.values.remove(params.key),
  }),
];
