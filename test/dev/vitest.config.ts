import { suite } from '../../vitest.config.ts';

export default suite('test/dev/*.test.ts');
