// A worker runs many files, so none may leave the next one a fake clock, a changed variable or a spy.
import { afterAll, vi } from 'vitest';

afterAll(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});
