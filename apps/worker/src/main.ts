import { workerCommand } from './command.ts';

await workerCommand().parseAsync();
