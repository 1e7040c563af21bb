import { suite } from '../../vitest.config.ts';

export default suite('test/monitoring/*.test.ts');
