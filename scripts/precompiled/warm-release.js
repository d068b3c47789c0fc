// A release needs git and GitHub, which a build may not have. So instead of a run, V8 is told to compile every function.
import { writeFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { compile } from '../../dist/precompiled.js';

setFlagsFromString('--no-lazy');
const { cache, script } = compile('release');
// A cache is only accepted under the flags that it was saved with.
setFlagsFromString('--lazy');
writeFileSync(cache, script.createCachedData());
