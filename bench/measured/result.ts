import type { Usage } from '../meter.ts';

export interface Result {
  figures: Record<string, number>;
  lateness?: number[];
}

/** The figures for what each of `count` items cost, with CPU time in microseconds. */
export function costs(name: string, { cpu, redisCpu, commands, scripts }: Usage, count: number) {
  const each = { cpu: cpu * 1e6, redisCpu: redisCpu * 1e6, commands, scripts };
  return Object.fromEntries(
    Object.entries(each).map(([key, sum]) => [`${name}.${key}`, sum / count]),
  );
}
