import { resolve } from 'node:path';
import { expect, test } from 'vitest';
import { execute } from '../support/system.ts';

// V8's own shrinking is off, so only ours can end this.
const BURST_THEN_REST = `
  import { setTimeout as sleep } from 'node:timers/promises';
  import { getHeapStatistics } from 'node:v8';
  import { returnMemoryAtRest } from '${resolve('build/app/cli/server/spare-memory.js')}';
  const megabytes = () => getHeapStatistics().total_physical_size / 2 ** 20;
  returnMemoryAtRest(200);
  globalThis.work = Array.from({ length: 1_500_000 }, (_, index) => ({ index }));
  globalThis.work = undefined;
  const afterBurst = megabytes();
  while (megabytes() > 20) await sleep(200);
  console.log(afterBurst);
`;

test('the heap that a burst of work has grown is given back once the process rests', async () => {
  const args = ['--no-memory-reducer', '--input-type=module', '--eval', BURST_THEN_REST];
  const { status, stdout, stderr } = await execute(process.execPath, args, { timeout: 60_000 });
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(Number(stdout)).toBeGreaterThan(50);
});
