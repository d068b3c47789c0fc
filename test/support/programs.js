import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join, resolve } from 'node:path';

export const loopbackOnly = `--import=${resolve('test/support/loopback-only.js')}`;

export const temporaryDirectory = () => mkdtempSync(join(tmpdir(), 'expeditor-test-'));

export const onPath = (name, furtherDirectories = []) =>
  [...process.env.PATH.split(delimiter), ...furtherDirectories]
    .map((directory) => join(directory, name))
    .find(existsSync);

/** The path of a system program. Without it a test skips and says why, except in CI, where it fails. */
export function findProgram(name) {
  const debian = '/usr/lib/postgresql';
  const versions = existsSync(debian) ? readdirSync(debian).map((version) => join(debian, version, 'bin')) : [];
  const found = onPath(name, versions);
  if (found) return found;
  if (process.env.CI === 'true') throw new Error(`${name} is not installed, and in CI no test may skip for that.`);
  console.warn(`Skipping the tests that need ${name}: it is not installed.`);
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((done) => server.close(done));
  return port;
}

/** Runs a program to its end, whatever its exit status. Ours shows no progress, so a busy machine changes no output. */
export function execute(program, args, options = {}) {
  const env = { EXPEDITOR_PROGRESS_SECONDS: '0', ...(options.env ?? process.env) };
  return new Promise((done) => {
    const child = execFile(program, args, { maxBuffer: 2 ** 26, ...options, env }, (_error, stdout, stderr) =>
      done({ status: child.exitCode, stdout, stderr }),
    );
  });
}

/** Starts a program and waits until its output matches `ready`. */
export async function startProgram(program, args, { ready, ...options }) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options });
  const exited = once(child, 'exit');
  const running = {
    pid: child.pid,
    output: '',
    async stop(signal = 'SIGTERM') {
      child.kill(signal);
      return (await exited)[0];
    },
  };
  await new Promise((started, failed) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        running.output += chunk;
        if (ready.test(running.output)) started(undefined);
      });
    }
    child.on('close', () => failed(new Error(`${program} ended before it was ready:\n${running.output}`)));
  });
  return running;
}

/** A process that has ended but has not been reaped still takes signals, so its state is read where there is /proc. */
export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    return !existsSync('/proc/self') || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
