// The stand-in starts git ten thousand times in a run of the tests. To fork a test worker takes ten times as long as to
// fork a shell, so one shell starts them all, and files carry their input and output.
import { spawn } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { temporaryDirectory } from '../../support/programs.js';

const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

/** The shell ends when this process does, since its input then closes. */
export function shellLauncher() {
  const directory = temporaryDirectory();
  const shell = spawn('/bin/sh', { cwd: '/', env: {}, stdio: ['pipe', 'pipe', 'inherit'] });
  const waiting = new Map();
  let count = 0;
  createInterface(shell.stdout).on('line', (line) => {
    const [id, status] = line.split(' ').map(Number);
    waiting.get(id)(status);
    waiting.delete(id);
  });

  return async (args, env, input = '') => {
    const id = ++count;
    const files = ['in', 'out', 'err'].map((name) => join(directory, `${id}.${name}`));
    const [stdin, stdout, stderr] = files;
    writeFileSync(stdin, input);
    const variables = Object.entries(env).map(([name, value]) => `${name}=${quoted(value)}`);
    const call = [...variables, 'git', ...args.map(quoted)].join(' ');
    const ended = new Promise((resolve) => waiting.set(id, resolve));
    // `jobs` makes the shell forget those that have ended.
    shell.stdin.write(
      `{ ${call} <${quoted(stdin)} >${quoted(stdout)} 2>${quoted(stderr)}; echo ${id} $?; } & jobs >/dev/null\n`,
    );
    const result = { status: await ended, stdout: readFileSync(stdout), stderr: readFileSync(stderr, 'utf8') };
    for (const file of files) rmSync(file);
    return result;
  };
}
