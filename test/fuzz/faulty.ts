// Parsers with each kind of fault, which show that the fuzzer reports them.
import { DulyError } from '@duly/errors';
import fc from 'fast-check';

const BEHAVIOURS = {
  allocates() {
    for (const kept = []; ; ) kept.push(new Array(1e6).fill(0.5));
  },
  throws: () => JSON.parse('{'),
  waits: () => new Promise(() => {}),
  refuses() {
    throw new DulyError('INVALID_OPTION', 'Refused.');
  },
  returns: () => 1,
};

export const hanging = {
  inputs: fc.constant(`${'a'.repeat(100)}b`),
  parse: (text) => /^(a+)+$/.test(text),
};

export const crashing = {
  inputs: fc.constant('returns'),
  fixedInputs: Object.keys(BEHAVIOURS),
  parse: (name) => BEHAVIOURS[name](),
};
