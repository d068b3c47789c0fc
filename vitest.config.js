import { resolve } from 'node:path';
import { defineConfig } from 'vitest/config';
import { LongestFirst } from './test/support/longest-first.js';
import { OPTIMISE_LATER } from './test/support/optimise-later.js';

/** Node loads and runs the compiled modules in less time than the runner does the source, but cannot replace one. */
const COMPILED = {
  alias: [{ find: /^(?:\.\.\/)+src\/(.+)\.tsx?$/, replacement: resolve('build/$1.js') }],
  server: { deps: { external: [/\/build\/.+\.js$/] } },
};

const project = (name, options) => ({
  test: {
    name,
    // Loading the source anew for each file would take longer than most files' tests.
    isolate: false,
    execArgv: ['--min-semi-space-size=32', '--max-semi-space-size=32', '--single-threaded-gc', ...OPTIMISE_LATER],
    setupFiles: ['test/support/loopback-only.js', 'test/support/after-each-file.ts'],
    testTimeout: 90_000,
    hookTimeout: 120_000,
    ...(!options.isolate && COMPILED),
    ...options,
  },
});

/** What takes too long for every change. */
const SLOW = ['test/**/*.slow.test.ts'];

/** These replace a module, which works only in a process that has not loaded it yet. */
const ISOLATED = ['test/**/*.isolated.test.ts'];

/** These run once more on PostgreSQL and Redis, as a server with workers of its own does. */
const ON_EVERY_BACKEND = ['test/**/*.backends{,.slow}.test.ts'];

export default defineConfig({
  test: {
    // Twice as many as there are cores to be sure of, since a test spends much of its time waiting.
    maxWorkers: 4,
    sequence: { sequencer: LongestFirst },
    globalSetup: ['test/support/current-build.ts', 'test/support/scratch.ts', 'test/support/empty-database.ts'],
    projects: [
      project('quick', { include: ['test/**/*.test.ts'], exclude: [...SLOW, ...ISOLATED] }),
      project('isolated', { include: ISOLATED, isolate: true }),
      project('slow', { include: SLOW, testTimeout: 600_000 }),
      project('backends', { include: ON_EVERY_BACKEND, env: { TEST_BACKENDS: 'postgres,redis' } }),
      // It gives up by itself once nothing moves, so it needs no time limit.
      project('chaos', { include: ['test/chaos/full.ts'], testTimeout: 0 }),
      project('fixtures', { include: ['test/store/make-fixtures.ts'], testTimeout: 600_000, bail: 1 }),
      project('pictures', { include: ['test/pictures/make-pictures.ts'] }),
    ],
  },
});
