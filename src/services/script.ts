import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { constants } from 'node:os';
import type { Readable } from 'node:stream';
import { hostEnvironment } from './host-environment.ts';

/** How long a script has to clean up between SIGTERM and SIGKILL. */
const GRACE_MS = 2000;

/** How long output may go on after the script has ended. Only a child that left the process group causes that. */
const LINGER_MS = 500;

/** Linux refuses to start a program if one variable is over 128 KiB. */
const LONGEST_VARIABLE = 100_000;

/**
 * Runs the script with one stream for both outputs, which keeps their order. Beside it waits a watchdog that reads
 * a pipe from the server: however the server dies, the pipe closes and the watchdog ends the process group.
 */
const LAUNCHER = `(trap '' TERM; read -r -u 3; kill -KILL 0) >/dev/null 2>&1 &
exec bash -- "$@" 2>&1 3<&-`;

export interface Script {
  path: string;
  args: string[];
  directory: string;
  environment: Record<string, string>;
  timeoutMs: number;
  signal: AbortSignal;
  onOutput(text: string): void;
}

export interface ScriptEnd {
  /** As a shell reports it: 128 plus the number of the signal, if one ended it. */
  status: number;
  timedOut: boolean;
}

/** Runs a script through bash in a process group of its own, and ends that group when the script ends. */
export async function runScript(script: Script): Promise<ScriptEnd> {
  script.signal.throwIfAborted();
  const child = spawn('bash', ['-c', LAUNCHER, 'expeditor', script.path, ...script.args], {
    cwd: script.directory,
    env: { ...hostEnvironment(), LANG: 'C.UTF-8', ...fitToSystem(script.environment) },
    detached: true,
    stdio: ['ignore', 'pipe', 'ignore', 'pipe'],
  });
  const output = (child.stdout as Readable).setEncoding('utf8').on('data', script.onOutput);
  const outputEnded = new Promise((resolve) => output.once('close', resolve));
  const timers: NodeJS.Timeout[] = [];
  const stop = (): void => {
    signalGroup(child.pid, 'SIGTERM');
    timers.push(setTimeout(() => signalGroup(child.pid, 'SIGKILL'), GRACE_MS));
  };
  let timedOut = false;
  timers.push(
    setTimeout(() => {
      timedOut = true;
      stop();
    }, script.timeoutMs),
  );
  script.signal.addEventListener('abort', stop);
  try {
    const [code, signal] = (await once(child, 'exit')) as [number | null, NodeJS.Signals];
    signalGroup(child.pid, 'SIGKILL');
    timers.push(setTimeout(() => output.destroy(), LINGER_MS));
    await outputEnded;
    script.signal.throwIfAborted();
    return { status: code ?? 128 + constants.signals[signal], timedOut };
  } finally {
    script.signal.removeEventListener('abort', stop);
    for (const timer of timers) clearTimeout(timer);
    child.stdio[3]?.destroy();
  }
}

function signalGroup(leader: number | undefined, signal: NodeJS.Signals): void {
  try {
    if (leader) process.kill(-leader, signal);
  } catch {
    // The group has already gone.
  }
}

function fitToSystem(environment: Record<string, string>): Record<string, string> {
  const fit = (value: string): string =>
    Buffer.from(value.replaceAll('\0', '')).subarray(0, LONGEST_VARIABLE).toString();
  return Object.fromEntries(Object.entries(environment).map(([name, value]) => [name, fit(value)]));
}
