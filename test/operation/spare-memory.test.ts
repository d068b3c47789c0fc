import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { execute } from '../support/system.ts';

const PRELUDE = `
  import { setTimeout as sleep } from 'node:timers/promises';
  import { getHeapStatistics } from 'node:v8';
  import { returnMemoryAtRest } from '${resolve('build/app/cli/server/spare-memory.js')}';
  const megabytes = () => getHeapStatistics().total_physical_size / 2 ** 20;
  returnMemoryAtRest(200);
`;

// V8's own shrinking is off, so only ours can end this.
const BURST_THEN_REST = `
  globalThis.work = Array.from({ length: 1_500_000 }, (_, index) => ({ index }));
  globalThis.work = undefined;
  const afterBurst = megabytes();
  while (megabytes() > 20) await sleep(200);
  console.log(afterBurst);
`;

// Each batch lives long enough to become old, where only a full collection frees it.
const STEADY_WORK = `
  const objects = (length) => Array.from({ length }, (_, index) => ({ index }));
  globalThis.kept = objects(1_000_000);
  gc();
  const inUse = megabytes();
  let peak = 0;
  for (let round = 0; round < 80; round++) {
    globalThis.batch = objects(100_000);
    peak = Math.max(peak, megabytes());
    await sleep(1);
  }
  console.log(peak / inUse);
`;

async function numberPrintedBy(script, flags = []) {
  const args = [...flags, '--no-memory-reducer', '--input-type=module', '--eval', PRELUDE + script];
  const { status, stdout, stderr } = await execute(process.execPath, args, { timeout: 60_000 });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return Number(stdout);
}

test('the heap that a burst of work has grown is given back once the process rests', async () => {
  expect(await numberPrintedBy(BURST_THEN_REST)).toBeGreaterThan(50);
});

test('under steady work, garbage does not pile up to several times what is in use', async () => {
  // With these the peak depends neither on the size of the young generation nor on how busy the machine is.
  const flags = ['--expose-gc', '--max-semi-space-size=1', '--no-incremental-marking'];
  expect(await numberPrintedBy(STEADY_WORK, flags)).toBeLessThan(2.5);
});
