import { setImmediate } from 'node:timers/promises';
import { afterEach, expect, test, vi } from 'vitest';
import { giveWay, withRightOfWay } from '../../src/services/right-of-way.ts';
import { OwnerLimit } from '../../src/workers/owner-limit.ts';

afterEach(() => vi.useRealTimers());

function task() {
  const made = { hasBegun: false };
  const ended = new Promise((resolve) => Object.assign(made, { end: resolve }));
  return Object.assign(made, { work: () => Object.assign(made, { hasBegun: true }) && ended });
}

test("an owner's projects beyond its share wait, others' do not, and none is left behind", async () => {
  const woken = [];
  const ownerLimit = new OwnerLimit(2, (project) => woken.push(project));
  const tasks = [1, 1, 1, 1, 1, 2].map((owner, project) => {
    const each = task();
    return Object.assign(each, { done: ownerLimit.within(owner, project, each.work) });
  });
  expect(tasks.map(({ hasBegun }) => hasBegun)).toEqual([true, true, false, false, false, true]);
  expect([1, 2].map((project) => ownerLimit.isWaiting(project))).toEqual([false, true]);

  for (const [project, expected] of [
    [5, []],
    [0, [2]],
    [1, [2, 3, 4]],
  ]) {
    tasks[project].end();
    await tasks[project].done;
    expect(woken).toEqual(expected);
  }
  expect(ownerLimit.isWaiting(4)).toBe(false);
});

async function pass(ms) {
  vi.advanceTimersByTime(ms);
  for (let turn = 0; turn < 5; turn++) await setImmediate();
}

test('work gives way to a webhook until that is stored and answered', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const [webhook, passed] = [task(), []];
  const stored = withRightOfWay(webhook.work);
  const waits = ['first', 'second'].map((name) => giveWay().then(() => passed.push(name)));
  await pass(100);
  webhook.end();
  await stored;
  await pass(3);
  expect(passed).toEqual([]);

  await pass(1);
  await Promise.all(waits);
  expect(passed).toEqual(['first', 'second']);
});

test('work does not slip in between the webhooks of a flood, but nor does it wait for ever', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const passed = [];
  const waits = ['first', 'second'].map((name) => giveWay().then(() => passed.push(name)));
  const flood = async (ms) => {
    for (let at = 0; at < ms; at += 2) await withRightOfWay(async () => undefined).then(() => pass(2));
  };
  await flood(490);
  expect(passed).toEqual([]);
  await flood(20);
  expect(passed).toEqual(['first']);

  await pass(4);
  await Promise.all(waits);
  expect(passed).toEqual(['first', 'second']);
});

test('a webhook that waits for the network loses its right of way', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const webhook = task();
  const stored = withRightOfWay(webhook.work);
  vi.advanceTimersByTime(200);
  expect(await Promise.race([giveWay().then(() => 'went on'), stored])).toBe('went on');
  webhook.end();
});
