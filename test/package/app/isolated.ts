import { threadId } from 'node:worker_threads';
import { defineJob } from 'duly';

export const jobs = ['process', 'thread'].map((name) =>
  defineJob({
    name,
    async run(input: string, ctx) {
      await ctx.progress(50);
      return { input, pid: process.pid, threadId };
    },
  }),
);
