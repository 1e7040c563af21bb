require('./trials.cjs')(async (name) => require(name));
