import { findProgram } from './system.ts';

export * from './servers.js';

const PROGRAMS = { embedded: [], redis: ['redis-server'], postgres: ['initdb', 'postgres'] };

/** What the server's tests run on, unless they name their own: `embedded`, `postgres`, `redis` or `postgres,redis`. */
export const chosenBackends = (process.env.TEST_BACKENDS ?? 'embedded').split(',');

export const isAvailable = (name) => PROGRAMS[name].every(findProgram);
