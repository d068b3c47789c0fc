import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, renameSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** False in a shallow clone, or in a copy of the source without its history. */
export const isInHistory = (commit) => spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`]).status === 0;

/** The executable of an earlier commit, with the libraries that it had then. It is installed once, and kept. */
export function installEarlier(commit) {
  const directory = resolve('node_modules/.cache/expeditor/releases', commit);
  if (!existsSync(directory)) {
    const draft = `${directory}.draft`;
    rmSync(draft, { recursive: true, force: true });
    mkdirSync(draft, { recursive: true });
    execFileSync('tar', ['-x', '-C', draft], {
      input: execFileSync('git', ['archive', commit], { maxBuffer: 2 ** 28 }),
    });
    execFileSync('npm', ['ci', '--prefix', draft, '--include=dev', '--prefer-offline', '--no-audit'], { cwd: draft });
    renameSync(draft, directory);
  }
  return join(directory, 'dist/main.js');
}
