// Writes the JSON Schema and the reference from the built source. With --check, fails if either is out of date.
import { readFileSync, writeFileSync } from 'node:fs';
import { jsonSchema } from './reference/json-schema.js';
import { referencePage } from './reference/page.js';

const files = {
  'config.schema.json': `${JSON.stringify(jsonSchema(), null, 2)}\n`,
  'docs/reference.md': referencePage(),
};

for (const [path, text] of Object.entries(files)) {
  if (!process.argv.includes('--check')) writeFileSync(path, text);
  else if (readFileSync(path, 'utf8') !== text) {
    console.error(`${path} is out of date. Run "npm run reference".`);
    process.exitCode = 1;
  }
}
