import { closeSync, writeSync } from 'node:fs';
import { messageOf } from '../../lib/faults.ts';
import { runScript } from '../../services/scripts/script.ts';
import { prepareFiles, tidy, writePid } from './files.ts';
import { requireVacant, type Started, untilReady } from './ready.ts';
import { GRACE_MS, type Service } from './schema.ts';
import type { Follower, ServicePlace } from './types.ts';

const LOG_LIMIT = 16 * 1024 * 1024;
const KEPT_END = 4096;

interface Supervised extends Started {
  /** Resolves with how it ended, and never rejects. */
  ended: Promise<string>;
  stop(): Promise<void>;
}

type ServiceLog = { write(text: string): void; end(): string; close(): void };

/**
 * Starts the services in order, does the work and stops them in reverse. One that does not get ready is a
 * `LastingFault`. Each has a script's watchdog, so none outlives this process, however that ends.
 */
export async function withServices<Result>(
  services: Service[],
  place: ServicePlace,
  work: () => Promise<Result>,
): Promise<Result> {
  const running: Supervised[] = [];
  let isStopping = false;
  try {
    for (const service of services) {
      place.signal.throwIfAborted();
      await requireVacant(service);
      const supervised = supervise(service, place);
      running.push(supervised);
      await untilReady(service, supervised, place.signal);
      place.onLine?.(`The service ${service.name} is ready.`);
      void supervised.ended.then((how) => isStopping || place.onLine?.(`The service ${service.name} ${how}.`));
    }
    return await work();
  } finally {
    isStopping = true;
    for (const supervised of running.reverse()) await supervised.stop();
  }
}

function supervise(service: Service, place: ServicePlace): Supervised {
  const { sandbox, view, environment, stateDirectory, masker, follow } = place;
  const { files, log: descriptor } = prepareFiles(stateDirectory, service);
  const log = openLog(descriptor, masker, follow?.(service.name));
  const stopping = new AbortController();
  let ending: string | undefined;
  const ended = runScript({
    path: files.script,
    args: [],
    sandbox,
    view: { ...view, readable: [...view.readable, files.script] },
    environment,
    timeoutMs: Number.POSITIVE_INFINITY,
    graceMs: GRACE_MS,
    signal: stopping.signal,
    onOutput: log.write,
    onStart: (pid) => attempt(() => writePid(files, pid)),
  })
    .then(
      ({ status }) => `exited with status ${status}`,
      (error: unknown) => `failed (${messageOf(error)})`,
    )
    .then((how) => {
      log.close();
      attempt(() => tidy(files));
      ending = how;
      return how;
    });
  return {
    ended,
    ending: () => ending,
    lastOutput: log.end,
    async stop(): Promise<void> {
      stopping.abort();
      await ended;
    },
  };
}

function openLog(descriptor: number, masker: ServicePlace['masker'], follower: Follower | undefined): ServiceLog {
  let [held, end] = ['', ''];
  let length = 0;
  const show = (text: string): void => {
    if (length < LOG_LIMIT) attempt(() => writeSync(descriptor, text));
    follower?.write(text);
    length += text.length;
    end = (end + text).slice(-KEPT_END);
  };
  return {
    write(text): void {
      const [shown, rest] = masker?.split(held + text) ?? [text, ''];
      held = rest;
      show(shown);
    },
    end: () => end,
    close(): void {
      show(masker?.mask(held) ?? held);
      follower?.end();
      closeSync(descriptor);
    },
  };
}

/** A full disk, or a job that has removed the directory, must not leave a service unsupervised. */
function attempt(write: () => unknown): void {
  try {
    write();
  } catch {
    // The files are only for people to look at.
  }
}
