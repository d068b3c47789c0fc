import { once } from 'node:events';
import { connect } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { formatDuration } from '../../lib/duration.ts';
import { LastingFault } from '../../lib/faults.ts';
import type { ReadyTest, Service } from './schema.ts';

const POLL_MS = 50;
const PROBE_MS = 2000;

/** A process is given this long to fail, or a misspelt command would count as ready. */
const SETTLE_MS = 300;

/** A service that has been started. */
export interface Started {
  /** How it has ended, such as `exited with status 1`. Nothing while it runs. */
  ending(): string | undefined;
  /** Empty until its script has said that it is starting. */
  lastOutput(): string;
}

/** Otherwise the service would be taken for ready while the job talks to another's. */
export async function requireVacant({ name, ready }: Service): Promise<void> {
  if (ready.kind === 'process' || !(await passes(ready))) return;
  throw new LastingFault(
    `The service ${name} cannot start: ${addressOf(ready)} is in use. Free it, or choose another.`,
  );
}

export async function untilReady(service: Service, started: Started, signal?: AbortSignal): Promise<void> {
  const { name, ready, readyTimeoutMs } = service;
  const fail = (what: string): LastingFault => {
    const lastLines = started.lastOutput().trimEnd().split('\n').slice(-10).join('\n').slice(-1500);
    return new LastingFault(`The service ${name} ${what}\n${lastLines}`.trim());
  };
  const deadline = Date.now() + readyTimeoutMs;
  for (;;) {
    // A sandbox on a busy machine can take longer to start than a process is given to settle.
    const hasBegun = started.lastOutput() !== '';
    await sleep(hasBegun && ready.kind === 'process' ? SETTLE_MS : POLL_MS);
    signal?.throwIfAborted();
    const isReady = hasBegun && (await passes(ready));
    const ending = started.ending();
    if (ending) throw fail(`${ending} before it was ready. Its command must stay in the foreground.`);
    if (isReady) return;
    if (Date.now() < deadline) continue;
    const where = ready.kind === 'process' ? '' : ` at ${addressOf(ready)}`;
    throw fail(`was not ready${where} within ${formatDuration(readyTimeoutMs)}. Fix it, or raise its ready.timeout.`);
  }
}

function addressOf(test: Exclude<ReadyTest, { kind: 'process' }>): string {
  return test.kind === 'port' ? `port ${test.port}` : test.url;
}

async function passes(test: ReadyTest): Promise<boolean> {
  if (test.kind === 'process') return true;
  const probe =
    test.kind === 'port'
      ? Promise.any(['127.0.0.1', '::1'].map((host) => accepts(host, test.port)))
      : answers(test.url);
  return probe.catch(() => false);
}

async function accepts(host: string, port: number): Promise<boolean> {
  const socket = connect({ host, port });
  await once(socket, 'connect', { signal: AbortSignal.timeout(PROBE_MS) }).finally(() => socket.destroy());
  return true;
}

/** A redirect could lead off this machine. */
async function answers(url: string): Promise<boolean> {
  const response = await fetch(url, { redirect: 'manual', signal: AbortSignal.timeout(PROBE_MS) });
  await response.body?.cancel();
  return response.ok;
}
