import { createHash } from 'node:crypto';
import { cpSync, existsSync, readdirSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';

const MIGRATIONS = 'src/store/migrations';
const CACHE = resolve('node_modules/.cache/expeditor/databases');

const inputs = ['package-lock.json', ...readdirSync(MIGRATIONS).map((name) => join(MIGRATIONS, name))];
const hash = inputs.reduce((all, path) => all.update(readFileSync(path)), createHash('sha256'));
const template = join(CACHE, hash.digest('hex'));

/** Making a database and its tables takes seconds, so one is made for all tests and copied. */
export async function setup() {
  if (existsSync(template)) return;
  rmSync(CACHE, { recursive: true, force: true });
  const dataDir = join(CACHE, 'draft');
  const { openDatabase } = await import('../../src/store/open.ts');
  await (await openDatabase({ dataDir }, console.error)).close();
  renameSync(join(dataDir, 'database'), template);
}

export function copyEmptyDatabase(dataDir) {
  cpSync(template, join(dataDir, 'database'), { recursive: true });
}
