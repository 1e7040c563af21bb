import trials from './trials.cjs';

await trials((name) => import(name));
