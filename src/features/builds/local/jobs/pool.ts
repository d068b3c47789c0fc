import { randomUUID } from 'node:crypto';
import { messageOf } from '../../../../lib/faults.ts';
import type { Sql } from '../../../../store/database.ts';
import { logAbout } from '../../../server/log-about.ts';
import type { Services } from '../../../server/services.ts';
import type { Shutdown } from '../../../server/work-queue.ts';
import {
  hasLocalWork,
  hasQueuedJobs,
  holdJob,
  lockLine,
  readLine,
  readReservations,
  renewHolds,
} from '../../queries/job-line.ts';
import { abandonedJobs, finishedTriggers, getJob, type JobKind, type StoredJob } from '../../queries/jobs.ts';
import { dueBuilds } from '../../queries/local-builds.ts';
import { chooseJob } from '../line.ts';
import { removeLeftCheckouts } from './checkout.ts';
import { changeJob, endTrigger, loseJob } from './endings.ts';
import { performJob } from './perform.ts';

/**
 * After a database outage every hold has lapsed. Live workers get this long to renew theirs before a job counts as
 * lost.
 */
const RENEWAL_GRACE_MS = 3000;

interface HeldJob {
  job: StoredJob;
  stop: AbortController;
  done: Promise<void>;
}

/** The local runner's jobs on one worker. They have a limit of their own, and take up no place in the queue. */
export class JobPool {
  readonly #services: Services;
  readonly #shutdown: Shutdown;
  readonly #id = randomUUID();
  readonly #heldJobs = new Map<number, HeldJob>();
  /** When each lapsed hold was first seen, by job. */
  #lapses = new Map<number, number>();
  #filling: Promise<void> = Promise.resolve();
  #heartbeat: NodeJS.Timeout | undefined;

  constructor(services: Services, shutdown: Shutdown) {
    this.#services = services;
    this.#shutdown = shutdown;
  }

  async start(): Promise<void> {
    const { database } = this.#services;
    if (database.exclusive) await this.#recover(await abandonedJobs(database, true));
    await removeLeftCheckouts(this.#services).catch(this.#warn);
    this.#heartbeat = setInterval(() => this.#renew().catch(() => undefined), 500);
  }

  /** Waits for the jobs in hand. The services that they use go last. */
  async stop(): Promise<void> {
    await this.#filling;
    await Promise.all(this.#holding('command').map(({ done }) => done));
    const rest = this.#holding('services');
    for (const { stop } of rest) stop.abort();
    await Promise.all(rest.map(({ done }) => done));
    clearInterval(this.#heartbeat);
  }

  /** Makes up for lost wake-ups and lost workers. */
  async sweep(): Promise<void> {
    const { database, queue } = this.#services;
    if (!(await hasLocalWork(database))) return;
    await this.#renew();
    if (await this.#recover(await this.#lostJobs())) await removeLeftCheckouts(this.#services);
    for (const job of await finishedTriggers(database)) await changeJob(this.#services, job, endTrigger);
    for (const build of await dueBuilds(database)) queue.add({ kind: 'build', build });
    await this.fill();
  }

  /** Begins as many jobs as there is room for, and does not wait for them. */
  fill(): Promise<void> {
    this.#filling = this.#filling.then(() => this.#fill()).catch(this.#warn);
    return this.#filling;
  }

  async #fill(): Promise<void> {
    const { database, queue } = this.#services;
    while (!this.#shutdown.begun.aborted && this.#hasRoomFor('command') && (await hasQueuedJobs(database))) {
      const job = await database.transaction((sql) => this.#claim(sql));
      if (!job) return;
      this.#begin(job);
      // If that was our last place, another worker may have one.
      if (!this.#hasRoomFor('command')) queue.add({ kind: 'jobs' });
    }
  }

  async #claim(sql: Sql): Promise<StoredJob | undefined> {
    await lockLine(sql);
    const line = (await readLine(sql, this.#id)).filter(({ isRunning, kind }) => isRunning || this.#hasRoomFor(kind));
    const next = chooseJob(line, await readReservations(sql));
    return next && (await holdJob(sql, next.id, this.#id)) ? getJob(sql, next.id) : undefined;
  }

  #begin(job: StoredJob): void {
    const stop = new AbortController();
    const done = performJob(this.#services, job, { stop: stop.signal, overdue: this.#shutdown.overdue })
      .catch(async (fault: unknown) => this.#warn(fault, (await logAbout(this.#services, job)).child({ job: job.id })))
      .finally(() => {
        if (this.#heldJobs.get(job.id)?.stop === stop) this.#heldJobs.delete(job.id);
        void this.fill();
      });
    this.#heldJobs.set(job.id, { job, stop, done });
  }

  /** Services are counted apart, or they would take the places of the jobs that they are for. */
  #holding(kind: JobKind): HeldJob[] {
    return [...this.#heldJobs.values()].filter(({ job }) => (job.kind === 'services') === (kind === 'services'));
  }

  #hasRoomFor(kind: JobKind): boolean {
    return this.#holding(kind).length < this.#services.settings.buildJobs;
  }

  /** Stops the jobs that have been called off, or given up for lost. */
  async #renew(): Promise<void> {
    const heldJobs = [...this.#heldJobs.values()];
    if (heldJobs.length === 0) return;
    const held = await renewHolds(this.#services.database, this.#id, [...this.#heldJobs.keys()]);
    for (const { job, stop } of heldJobs)
      if (!held.some(({ id, isStopping }) => id === job.id && !isStopping)) stop.abort();
  }

  async #lostJobs(): Promise<StoredJob[]> {
    const lapsed = await abandonedJobs(this.#services.database, false);
    const now = Date.now();
    const firstSeen = ({ id }: StoredJob): number => this.#lapses.get(id) ?? now;
    this.#lapses = new Map(lapsed.map((job) => [job.id, firstSeen(job)]));
    return lapsed.filter((job) => now - firstSeen(job) >= RENEWAL_GRACE_MS);
  }

  async #recover(lost: StoredJob[]): Promise<boolean> {
    for (const job of lost) await changeJob(this.#services, job, loseJob);
    return lost.length > 0;
  }

  readonly #warn = (fault: unknown, log = this.#services.log): void => {
    if (!this.#shutdown.overdue.aborted) log.warn(`The local runner met a fault: ${messageOf(fault)}`);
  };
}
