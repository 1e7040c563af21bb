import { type ChangeRecord, listChanges } from '@duly/admin';
import { StoredChange } from '@duly/store';
import { z } from 'zod';
import { route } from '../route.ts';
import { type Fields, named, PAGE, pageOf, Text, Time } from '../shapes/basics.ts';

const Change = named(
  'Change',
  z.object({ at: Time, ...StoredChange.shape } satisfies Fields<ChangeRecord>),
);

export const changeRoutes = [
  route('get', '/changes', {
    name: 'changes.list',
    summary: 'Lists the changes made through the board, newest first.',
    query: z.strictObject({ scheduleId: Text.optional(), ...PAGE }),
    returns: pageOf(Change),
    handle: ({ engine, query }) => listChanges(engine.store, query),
  }),
];
