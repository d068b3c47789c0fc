import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join, resolve } from 'node:path';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { begin, during, hideProgress, lendTerminal, showProgress, transferred } from '../../src/lib/progress.ts';
import { directoryWith } from '../support/building/definitions.ts';
import { loopbackOnly, startProgram } from '../support/system.ts';

const ERASE = '\r\x1b[K';

afterEach(() => {
  hideProgress();
  vi.useRealTimers();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

/** Starts showing progress on a clock that the test moves. Returns what has been written to either stream. */
function watch({ isTTY }) {
  const screen = { stdout: '', stderr: '', all: '' };
  vi.useFakeTimers();
  for (const [name, value] of Object.entries({ CI: '', TERM: 'xterm', EXPEDITOR_PROGRESS_SECONDS: '' }))
    vi.stubEnv(name, value);
  const wasTTY = process.stderr.isTTY;
  process.stderr.isTTY = isTTY;
  onTestFinished(() => void Object.assign(process.stderr, { isTTY: wasTTY }));
  for (const name of ['stdout', 'stderr']) {
    vi.spyOn(process[name], 'write').mockImplementation((chunk) => {
      screen[name] += chunk;
      screen.all += chunk;
      return true;
    });
  }
  showProgress('Running it');
  return screen;
}

test('a log gets nothing for two seconds, and then ever rarer plain lines', () => {
  const screen = watch({ isTTY: false });
  vi.advanceTimersByTime(1900);
  expect(screen.all).toBe('');
  vi.advanceTimersByTime(100);
  begin('Fetching\x1b\nthings');
  vi.advanceTimersByTime(90_000);
  const later = ['8s', '26s', '56s', '1m26s'].map((time) => `Fetching things (${time})\n`);
  expect(screen).toMatchObject({ stdout: '', stderr: ['Running it (2s)\n', ...later].join('') });
});

test('a command that keeps printing needs no progress', () => {
  const screen = watch({ isTTY: false });
  for (let second = 0; second < 5; second++) {
    process.stdout.write('.\n');
    vi.advanceTimersByTime(1000);
  }
  expect(screen.stderr).toBe('');
});

test('at a terminal it is one line, which is erased before other output and at the end', () => {
  const screen = watch({ isTTY: true });
  vi.advanceTimersByTime(3000);
  expect(screen.all).toContain('Running it (3s)');
  process.stdout.write('result\n');
  vi.advanceTimersByTime(3000);
  hideProgress();
  const lines = screen.all.split('\n').map((line) => line.split(ERASE).at(-1));
  expect([lines, screen.stdout]).toEqual([['result', ''], 'result\n']);
});

test('it keeps off an unfinished line and a terminal that is lent, and comes back after the answer', async () => {
  const screen = watch({ isTTY: true });
  await lendTerminal(() => vi.advanceTimersByTimeAsync(5000));
  process.stderr.write('Sure? ');
  vi.advanceTimersByTime(5000);
  expect(screen.all).toBe('Sure? ');
  await lendTerminal(async () => {});
  vi.advanceTimersByTime(2000);
  expect(screen.all).toContain('Running it (12s)');
});

test('the outermost activity is shown with its counts, until it ends or fails', async () => {
  const screen = watch({ isTTY: false });
  const chunks = transferred('Sending', [Buffer.alloc(3), Buffer.alloc(4)], 7);
  await chunks.next();
  await chunks.next();
  await expect(during('Inner', () => vi.advanceTimersByTimeAsync(2000).then(() => Promise.reject(7)))).rejects.toBe(7);
  await chunks.next();
  vi.advanceTimersByTime(6000);
  expect(screen.stderr).toMatch(/^Sending: 3 \w+ of 7 \w+ \(2s\)\nRunning it \(8s\)\n$/);
});

test('it keeps no process alive', async () => {
  const script = `(await import('${resolve('build/lib/progress.js')}')).showProgress('Running it')`;
  const { run } = directoryWith({});
  const ended = await run(process.execPath, ['--input-type=module', '-e', script], { EXPEDITOR_PROGRESS_SECONDS: '2' });
  expect(ended).toEqual({ status: 0, stdout: '', stderr: '' });
});

test('a command that waits for the server names the step, and leaves its JSON alone', async () => {
  const steps = [
    { action: 'built_in:bump_version', state: 'succeeded' },
    { action: 'bash:slow.sh', state: 'running' },
  ];
  let state = 'running';
  const server = createServer((_request, response) => response.end(JSON.stringify({ id: 7, state, steps })));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  const env = {
    EXPEDITOR_URL: `http://127.0.0.1:${server.address().port}`,
    EXPEDITOR_TOKEN: 'token',
    EXPEDITOR_PROGRESS_SECONDS: '0.05',
  };
  const { directory } = directoryWith({});
  const line = `exec '${process.execPath}' ${loopbackOnly} '${resolve('dist/main.js')}' retry 7 --wait --json >result`;
  const ready = /^Waiting for run 7, at step 2 of 2: bash:slow\.sh \(\d+s\)$/m;
  const command = await startProgram('/bin/sh', ['-c', line], { cwd: directory, env, ready });
  state = 'succeeded';
  // Signal 0 only waits for its end.
  expect(await command.stop(0)).toBe(0);
  expect(JSON.parse(readFileSync(join(directory, 'result'), 'utf8')).state).toBe('succeeded');
});

test("a silent job is named in a pipeline's log", async () => {
  const { directory } = directoryWith({ 'p.yml': 'steps: [{label: nap, command: sleep 60}]' });
  const env = { PATH: process.env.PATH, EXPEDITOR_PROGRESS_SECONDS: '0.05' };
  const args = [loopbackOnly, resolve('dist/main.js'), 'pipeline', 'run', 'p.yml'];
  const command = await startProgram(process.execPath, args, { cwd: directory, env, ready: /Running nap/ });
  await command.stop();
  expect(command.output).toMatch(/^Running nap: 0 of 1 step done \(\d+s\)$/m);
});
