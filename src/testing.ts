export {
  type EnqueuedRun,
  type JobTrace,
  type RunJobOptions,
  runJob,
  type SimulatedSchedules,
  type Simulation,
  type SimulationOptions,
  simulate,
} from '@duly/testing';
