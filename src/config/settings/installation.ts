import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const ROOT = rootAbove(fileURLToPath(import.meta.url));

/** A file of the package itself, whether this code runs as source, compiled or bundled. */
export function installed(path = '.'): string {
  return join(ROOT, path);
}

function rootAbove(path: string): string {
  const parent = dirname(path);
  return parent === path || existsSync(join(parent, 'package.json')) ? parent : rootAbove(parent);
}
