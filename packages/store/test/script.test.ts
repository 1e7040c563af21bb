import { describe, expect, test } from 'vitest';
import { rawRedis } from '../../../test/support/duly.ts';
import { LUA_FILES } from '../src/redis/lua-files.ts';
import { Script } from '../src/redis/script.ts';

/** Runs the given Lua as a script, and returns its reply. */
async function run(lua: string, args = {}, includes = {}) {
  const script = new Script('test', { ...LUA_FILES, ...includes, 'test.lua': lua });
  return (await script.send(rawRedis(), '{test}:', args))[1];
}

describe('a script', () => {
  test('receives values, lists and lists of records under their names', async () => {
    const lua = `-- @args first, words[], jobs[id, delay?], none[], last?
      return cjson.encode({ first, words, jobs, #none, last, base })`;
    const jobs = [{ id: 'a', delay: 0 }, { id: 'b' }];
    const reply = await run(lua, { first: 1, words: ['x', '', 'z'], jobs, none: [] });
    const decodedJobs = [
      { id: 'a', delay: '0' },
      { id: 'b', delay: false },
    ];
    expect(JSON.parse(reply)).toEqual(['1', ['x', '', 'z'], decodedJobs, 0, false, '{test}:']);
  });

  test('receives a list that is longer than Lua can unpack', async () => {
    const jobs = Array.from({ length: 20_000 }, (_, id) => ({ id, data: `data ${id}` }));
    const reply = await run('-- @args jobs[id, data]\nreturn { #jobs, jobs[#jobs].data }', {
      jobs,
    });
    expect(reply).toEqual([20_000, 'data 19999']);
  });

  test('receives any text unchanged, except that half a surrogate pair is replaced', async () => {
    const words = ['"\\\n\0', 'é😀'.repeat(100), 'a\ud800b'];
    const reply = await run('-- @args words[], lists[]\nreturn { words, lists }', {
      words,
      lists: [['x', '1'], []],
    });
    expect(reply).toEqual([words.with(2, 'a\ufffdb'), [['x', '1'], []]]);
  });

  test('gets each included file once, with the arguments that the file declares', async () => {
    const includes = {
      'include/count.lua': '-- @args start\nlocal count = tonumber(start)',
      'include/add.lua': '-- @include count\ncount = count + 1',
    };
    const lua = '-- @include add\n-- @include count\n-- @include add\nreturn count';
    expect(await run(lua, { start: 5 }, includes)).toBe(6);
  });

  test('rejects when it returns an error reply', async () => {
    await expect(run("return redis.error_reply('Too late.')")).rejects.toThrow('Too late.');
  });

  test('is not sent without a required argument', async () => {
    await expect(run('-- @args limit', { limt: 1 })).rejects.toThrow('needs limit');
  });

  test('cannot include a file that does not exist', async () => {
    await expect(run('-- @include typo')).rejects.toThrow('lua/include/typo.lua does not exist');
  });
});
