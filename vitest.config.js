import { defineConfig } from 'vitest/config';

const project = (name, options) => ({
  test: { name, setupFiles: ['test/support/loopback-only.js'], testTimeout: 90_000, hookTimeout: 120_000, ...options },
});

/** What takes too long for every change. */
const SLOW = ['test/**/*.slow.test.ts'];

/** The tests that run once more, on another back end than the embedded database. */
const serverOn = (backend) =>
  project(backend, { include: ['test/**/*.backends{,.slow}.test.ts'], env: { TEST_BACKEND: backend } });

export default defineConfig({
  test: {
    // One more than there are cores to be sure of, since a test spends a third of its time waiting.
    maxWorkers: 3,
    globalSetup: ['test/support/empty-database.ts'],
    projects: [
      project('quick', { include: ['test/**/*.test.ts'], exclude: SLOW }),
      project('slow', { include: SLOW, testTimeout: 600_000 }),
      // It gives up by itself once nothing moves, so it needs no time limit.
      project('chaos', { include: ['test/chaos/full.ts'], testTimeout: 0 }),
      project('fixtures', { include: ['test/store/make-fixtures.ts'], testTimeout: 600_000, bail: 1 }),
      project('pictures', { include: ['test/pictures/make-pictures.ts'] }),
      serverOn('redis'),
      serverOn('postgres'),
    ],
  },
});
