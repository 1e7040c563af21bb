export { type EnqueuedRun, type JobTrace, type RunJobOptions, runJob } from './run-job.ts';
export { simulate } from './simulate.ts';
export type { SimulatedSchedules, Simulation, SimulationOptions } from './simulation-types.ts';
