import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { ensureDatabase } from '../../src/store/embedded/create.ts';

const { version } = JSON.parse(readFileSync('node_modules/@electric-sql/pglite/package.json', 'utf8'));
const cache = resolve(`node_modules/.cache/expeditor/pglite-${version}`);

/** Making a database takes seconds, so one is made for all tests and copied. */
export async function setup() {
  mkdirSync(cache, { recursive: true });
  await ensureDatabase(join(cache, 'database'));
}

export function copyEmptyDatabase(dataDir) {
  cpSync(join(cache, 'database'), join(dataDir, 'database'), { recursive: true });
}
