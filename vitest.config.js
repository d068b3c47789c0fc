import { defineConfig } from 'vitest/config';

const project = (name, options) => ({
  test: { name, setupFiles: ['test/support/loopback-only.js'], testTimeout: 90_000, hookTimeout: 120_000, ...options },
});

/** The server's tests once more, on another back end. */
const serverOn = (backend) =>
  project(backend, { include: ['test/server/**/*.test.ts'], env: { TEST_BACKEND: backend } });

export default defineConfig({
  test: {
    maxWorkers: 2,
    globalSetup: ['test/support/empty-database.ts'],
    projects: [
      project('quick', { include: ['test/**/*.test.ts'], exclude: ['test/slow/**'] }),
      project('slow', { include: ['test/slow/**/*.test.ts'], testTimeout: 600_000 }),
      // It gives up by itself once nothing moves, so it needs no time limit.
      project('chaos', { include: ['test/chaos/full.ts'], testTimeout: 0 }),
      project('fixtures', { include: ['test/store/make-fixtures.ts'], testTimeout: 600_000, bail: 1 }),
      serverOn('redis'),
      serverOn('postgres'),
    ],
  },
});
