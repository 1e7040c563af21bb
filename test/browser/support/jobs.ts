import { defineJob } from 'duly';

export const report = defineJob({
  name: 'report',
  async run(input, { log, progress }) {
    log.info('Writing the report');
    await progress(50);
    return { echoed: input };
  },
});

/** A job that fails until `fix` is called. */
export function flaky(name = 'flaky', message = 'The disk is full') {
  let isFixed = false;
  const job = defineJob({
    name,
    retry: { attempts: 2, delay: 1 },
    async run(_input, { log, progress }) {
      log.warn(message);
      await progress(40);
      if (!isFixed) throw new Error(message);
    },
  });
  const fix = () => {
    isFixed = true;
  };
  return { job, fix };
}
