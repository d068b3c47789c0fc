// Writes the JSON Schemas and the reference pages from the built source. With --check, fails if any is out of date.
import { readFileSync, writeFileSync } from 'node:fs';
import { projectSchema, softwareSchema } from '../build/packaging/recipe/schema.js';
import { commandsPage } from './reference/commands-page.js';
import { configPage } from './reference/config-page.js';
import { jsonSchema, plainSchema } from './reference/json-schema.js';
import { settingsPage } from './reference/settings-page.js';

const json = (value) => `${JSON.stringify(value, null, 2)}\n`;

const files = {
  'config.schema.json': json(jsonSchema()),
  'project.schema.json': json(plainSchema('Expeditor package project', projectSchema)),
  'software.schema.json': json(plainSchema('Expeditor recipe', softwareSchema)),
  'docs/reference/config.md': configPage(),
  'docs/reference/commands.md': commandsPage(),
  'docs/reference/settings.md': settingsPage(),
};

for (const [path, text] of Object.entries(files)) {
  if (!process.argv.includes('--check')) writeFileSync(path, text);
  else if (readFileSync(path, 'utf8') !== text) {
    console.error(`${path} is out of date. Run "npm run reference".`);
    process.exitCode = 1;
  }
}
