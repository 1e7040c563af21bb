import scenarios from './scenarios.cjs';

await scenarios((name) => import(name));
