// Asks for work, and leaves the doing to any worker that has loaded jobs.ts.
import { createProducer } from 'duly';
import { archiveFolder, checkHealth, removeBackup, writeReport } from './jobs.ts';

const producer = createProducer(); // Redis is at REDIS_URL

// Setting an unchanged schedule changes nothing, so a program sets its schedules at every start.
await producer.schedules.set({ id: 'health', job: checkHealth, when: '*/5 * * * * *' });

// The report is asked for before its archive exists, so it fails, backs off and then succeeds.
const input = { backup: `backup-${Date.now()}` };
const report = await producer.enqueue(writeReport, input);
await producer.enqueue(archiveFolder, input, { delay: '3s' });
await producer.enqueue(removeBackup, input, { delay: '1h' });

// Workers run tickers too. With one here, slots are recorded even while every worker is down.
await producer.start();
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => producer.close());

report.result({ timeout: '10m' }).then(
  ({ file, bytes }) => console.log(`The backup has ${bytes} bytes. Its report is ${file}`),
  (error) => console.log(`There is no report: ${error.message}`),
);
