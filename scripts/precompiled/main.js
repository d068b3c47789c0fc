// Becomes dist/main.js, the executable.
import { runCompiled } from './load.js';

const [, , command] = process.argv;
const program = new URL('program.js', import.meta.url).href;
const isPrecompiled = command === 'release' || command === 'validate';
const { finished } = isPrecompiled ? runCompiled(new URL(`${command}.cjs`, import.meta.url)) : await import(program);
await finished;
