// V8 compiles a function when it is first called, so a command's code is saved after one run of it. A cache of every
// function would be twice as large, and take longer to load than the rest take to compile. Commands that share a
// bundle add to what the one before has saved.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import v8 from 'node:v8';
import { bundleFor, runCompiled, scripts } from './load.js';
import { SAMPLES } from './samples.js';

/** Runs the command among these files, away from the checkout, whose .env is none of the build's business. */
async function warm(command, { files, prepare }) {
  const directory = mkdtempSync(join(tmpdir(), 'expeditor-build-'));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, 'checkout', path)), { recursive: true });
    writeFileSync(join(directory, 'checkout', path), text);
  }
  process.chdir(join(directory, 'checkout'));
  prepare?.();
  // Compiled code is accepted only under the flags that it was saved with, and a command sets some once it has loaded.
  v8.setFlagsFromString = () => {};
  process.once('exit', () => {
    for (const [cache, script] of scripts) writeFileSync(cache, script.createCachedData());
    rmSync(directory, { recursive: true, force: true });
    // A build may have no git, or too old a one. The code that was loaded until the command failed is still worth saving.
    process.exitCode = 0;
  });
  await runCompiled(new URL(`../../dist/${bundleFor(command)}`, import.meta.url)).finished;
}

// The program reads its command from the same place.
const [, , command] = process.argv;
await warm(command, SAMPLES[command]);
