import { BatchSpanProcessor, NodeTracerProvider } from '@opentelemetry/sdk-trace-node';
import { defineJob } from 'duly';

const exporter = {
  export(spans, done) {
    for (const { name } of spans) console.log(`Exported: ${name}`);
    done({ code: 0 });
  },
  async shutdown() {},
};
const batches = new BatchSpanProcessor(exporter, { scheduledDelayMillis: 3_600_000 });
new NodeTracerProvider({ spanProcessors: [batches] }).register();

export const jobs = [defineJob({ name: 'traced', run() {} })];
