// The repositories in examples/, as git has them.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CONFIG } from './repositories.ts';

export const EXAMPLES = readdirSync('examples').filter((name) => existsSync(join('examples', name, CONFIG)));

/** What somebody has built or installed there is ignored, and so left out. */
export function exampleFiles(name) {
  const cwd = join('examples', name);
  const listed = execFileSync('git', ['ls-files', '--cached', '--others', '--exclude-standard'], { cwd });
  const paths = String(listed).trimEnd().split('\n');
  return Object.fromEntries(paths.map((path) => [path, readFileSync(join(cwd, path), 'utf8')]));
}
