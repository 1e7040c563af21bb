import { HOLD_SCOPES } from '@duly/job';
import type { HoldFilter, HoldRecord } from '@duly/producer';
import { z } from 'zod';
import { route } from '../route.ts';
import { Count, type Fields, named, PAGE, pageOf, Text, Time } from '../shapes/basics.ts';

const Filter = z
  .strictObject({ job: Text, tenant: Text, key: Text, runId: Text } satisfies Fields<HoldFilter>)
  .partial();

const Hold = named(
  'Hold',
  z.object({
    ...Filter.shape,
    job: Text,
    scope: z.enum(HOLD_SCOPES),
    until: Time,
    message: Text,
  } satisfies Fields<HoldRecord>),
);

export const holdRoutes = [
  route('get', '/holds', {
    name: 'holds.list',
    summary: 'Lists the holds that handlers have placed on runs because of a rate limit.',
    query: Filter.extend(PAGE),
    returns: pageOf(Hold),
    handle: ({ producer, query }) => producer.holds.list(query),
  }),
  route('post', '/holds/lift', {
    name: 'holds.lift',
    summary: 'Ends every hold that matches. `{}` matches all.',
    body: Filter,
    returns: Count,
    handle: ({ producer, body }) => producer.holds.lift(body),
    record: (filter, { count }) => ({ detail: `${count} that match ${JSON.stringify(filter)}` }),
  }),
];
