import { setFlagsFromString } from 'node:v8';
import { giveWay } from '../../services/right-of-way.ts';

const FOR_SHORT_RUNS = [
  // Fifteen times the default. The command is over before most optimising would pay, and that takes a core from git.
  '--interrupt-budget=2000000',
  // Nobody minds a pause here, and a collection that is begun early is usually never needed.
  '--no-incremental-marking',
  // The HTTP parser of `fetch` is WebAssembly, and optimising it takes longer than all of a command's requests.
  '--no-wasm-tier-up',
  '--no-wasm-dynamic-tiering',
];

/** Loads a command's code while git answers what it has been asked so far. The two take about as long. */
export async function loadWhileGitWorks<Code>(load: () => Promise<Code>): Promise<Code> {
  // Loading blocks the loop, so the processes have their turns to start first.
  await giveWay();
  const code = await load();
  tuneForShortRun();
  return code;
}

/** Only Node 20's V8 is known to take these late. Compiled code is accepted only under the flags that it was saved with, so loading comes first. */
function tuneForShortRun(): void {
  if (process.versions.node.startsWith('20.')) for (const flag of FOR_SHORT_RUNS) setFlagsFromString(flag);
}
