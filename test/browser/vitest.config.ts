import { suite } from '../../vitest.config.ts';

export default suite('test/browser/*.test.ts');
