import { existsSync } from 'node:fs';
import { mkdir, readdir, realpath, writeFile } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { installed } from '../../../../config/settings/installation.ts';
import { quote } from '../../../../lib/shell.ts';

/** The parts of the installation that a job may see. The rest may hold `.env`, keys and the data directory. */
const PARTS = ['dist', 'node_modules', 'package.json'];

/** Puts the `expeditor` command into a directory, and returns what a sandbox must show for it to run. */
export async function installCommand(directory: string, privatePaths: string[]): Promise<string[]> {
  const command = [process.execPath, installed('dist/main.js')].map(quote).join(' ');
  await mkdir(directory, { recursive: true });
  await writeFile(join(directory, 'expeditor'), `#!/bin/sh\nexec ${command} "$@"\n`, { mode: 0o755 });
  const hidden = await Promise.all(privatePaths.map((path) => realpath(path).catch(() => path)));
  // If Expeditor is installed as a dependency, npm puts its own dependencies in the enclosing `node_modules`.
  const [hoisted] = /^.*?\/node_modules(?=\/)/.exec(installed()) ?? [];
  const needed = [...(hoisted ? [hoisted] : []), ...PARTS.map((part) => installed(part)), process.execPath];
  return (await Promise.all(needed.map((path) => allBut(hidden, path)))).flat();
}

/** The path, or if something in it is hidden, all else that is in it. */
export async function allBut(hidden: string[], path: string): Promise<string[]> {
  if (!existsSync(path)) return [];
  const real = await realpath(path);
  if (hidden.includes(real)) return [];
  if (!hidden.some((each) => each.startsWith(real + sep))) return [path];
  return (await Promise.all((await readdir(path)).map((name) => allBut(hidden, join(path, name))))).flat();
}
