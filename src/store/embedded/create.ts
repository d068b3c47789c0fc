import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { open, readdir, rename, rm } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';

const INITDB = 'require(process.argv[1]).PGlite.create(process.argv[2]).then((database) => database.close())';

/**
 * Makes an empty database unless there is one. A child process does it, since it takes some 800 MB that would never
 * be given back, and it does it beside the real place, so that a crash cannot leave half a database there.
 */
export async function ensureDatabase(directory: string): Promise<void> {
  if (existsSync(directory)) return;
  const parent = dirname(directory);
  const abandoned = (await readdir(parent)).filter((name) => name.startsWith('new-database-'));
  for (const name of abandoned) await rm(join(parent, name), { recursive: true, force: true, maxRetries: 3 });

  const draft = join(parent, `new-database-${Date.now()}`);
  const pglite = createRequire(import.meta.url).resolve('@electric-sql/pglite');
  await promisify(execFile)(process.execPath, ['--liftoff-only', '-e', INITDB, pglite, draft], { env: {} });
  const files = await readdir(draft, { recursive: true });
  for (const file of ['.', ...files]) await sync(join(draft, file));
  await rename(draft, directory);
  await sync(parent);
}

async function sync(path: string): Promise<void> {
  const handle = await open(path);
  await handle.sync().finally(() => handle.close());
}
