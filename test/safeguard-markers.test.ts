import { expect, test } from 'vitest';
import { withoutSafeguard } from './faults/support/safeguard.ts';
import { folderWith } from './support/program.ts';

function mutate(file, text, mutation) {
  const root = folderWith({ [`packages/a/src/${file}`]: text });
  return withoutSafeguard(root, 'x', mutation).contents;
}

test.each([
  ['if (a(b) > 0) return; // safeguard: x', 'true', 'if (true) return; // safeguard: x'],
  ['if (a) { // safeguard: x\n b();\n}', 'false', 'if (false) { // safeguard: x\n b();\n}'],
  ['return a\n ? b\n : c; // safeguard: x', 'false', 'return false; // safeguard: x'],
  ['a();\nb(\n c,\n); // safeguard: x\nd();', 'remove', 'a();\n; // safeguard: x\nd();'],
])('the marked TypeScript statement in %j takes the mutation %s', (text, mutation, expected) => {
  expect(mutate('a.ts', text, mutation)).toBe(expected);
});

test.each([
  ['if #a > 0 then return a end', 'false', 'if false  then return a end '],
  ['  return a(b) < c', 'true', '  return true '],
  ['  a(b)', 'remove', '  '],
])('the marked Lua line %j takes the mutation %s', (line, mutation, expected) => {
  expect(mutate('a.lua', `first()\n${line} -- safeguard: x\nlast()`, mutation)).toBe(
    `first()\n${expected}-- safeguard: x\nlast()`,
  );
});

test.each([
  ['a(); // safeguard: x-y', '0 lines are marked'],
  ['a(); // safeguard: x\nb(); // safeguard: x', '2 lines are marked'],
  ['a(); // safeguard: x', 'does not fit the statement'],
])('a missing, repeated or misplaced marker is an error: %j', (text, message) => {
  expect(() => mutate('a.ts', text, 'true')).toThrow(message);
});
