import { suite } from '../../vitest.config.ts';

export default suite('test/bullmq/*.test.ts');
