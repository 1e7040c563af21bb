import { type ChangeRecord, listChanges } from '@duly/producer';
import { StoredChange } from '@duly/store';
import { z } from 'zod';
import { route } from '../route.ts';
import { type Fields, named, PAGE, pageOf, Text, Time } from '../shapes/basics.ts';

const Change = named(
  'Change',
  z.object({ at: Time, ...StoredChange.shape } satisfies Fields<ChangeRecord>),
);

export const changeRoutes = [
  route({
    name: 'changes.list',
    method: 'get',
    path: '/changes',
    summary: 'Lists the changes made through the board, newest first.',
    query: z.strictObject({ scheduleId: Text.optional(), ...PAGE }),
    answer: pageOf(Change),
    handle: ({ core, query }) => listChanges(core.store, query),
  }),
];
