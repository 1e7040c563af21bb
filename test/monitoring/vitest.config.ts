import { mergeConfig } from 'vitest/config';
import { suite } from '../../vitest.config.ts';

export default mergeConfig(suite('test/monitoring/*.test.ts'), { test: { testTimeout: 180_000 } });
