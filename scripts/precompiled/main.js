// Becomes dist/main.js, the executable.
import { bundleFor, runCompiled } from './load.js';

await runCompiled(new URL(bundleFor(process.argv[2]), import.meta.url)).finished;
