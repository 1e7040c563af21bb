require('./scenarios.cjs')(async (name) => require(name));
