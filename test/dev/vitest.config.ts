import { mergeConfig } from 'vitest/config';
import { suite } from '../../vitest.config.ts';

export default mergeConfig(suite('test/dev/*.test.ts'), { test: { testTimeout: 180_000 } });
