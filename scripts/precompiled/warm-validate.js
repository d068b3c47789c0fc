// V8 compiles a function when it is first called, so the cache is taken after one run on the sample project.
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { sampleFiles } from '../../build/demo/sample.js';
import { compile, run } from '../../dist/precompiled.js';

const compiled = compile('validate');
const sample = mkdtempSync(join(tmpdir(), 'expeditor-build-'));
// Away from the checkout, whose .env is none of the build's business.
process.chdir(sample);
for (const [path, text] of Object.entries(sampleFiles)) {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}
await run(compiled)
  .validate('.', {})
  .finally(() => rmSync(sample, { recursive: true }));
writeFileSync(compiled.cache, compiled.script.createCachedData());
