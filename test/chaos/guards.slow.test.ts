// The fault test is worth only as much as it can find, so it is run on builds that each lack one guard.
import { expect, test } from 'vitest';
import { runChaos, SHORT } from './run.ts';

test.each([
  {
    guard: "the look for a run's own commit and tag",
    patch: { from: 'isSameKey(key, workload.key)', to: 'false' },
    problem: /#\d+ was released more than once/,
    // Where there is a changelog, that would keep the second release from being made.
    onlyKind: 1,
  },
  {
    guard: 'the wait after a script was cut off',
    patch: { from: 'return step.state === "running" && !', to: 'return false && !' },
    problem: /The script "after .*" ran again unasked/,
  },
])('the fault test fails without $guard', async ({ patch, problem, onlyKind }) => {
  const { problems } = await runChaos({ ...SHORT, patch, onlyKind });
  expect(problems).toContainEqual(expect.stringMatching(problem));
});
