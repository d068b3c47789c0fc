import { z } from 'zod';
import type { Settings } from '../../config/settings/settings.ts';
import { formatDuration } from '../../lib/duration.ts';
import type { Work } from './overdue.ts';
import type { ProcessReport } from './queries.ts';

export const NO_DATABASE = 'The database does not answer.';

/** PostgreSQL's log grows by files of this size, and the database stops if it cannot make one. */
const FULL_BYTES = 16 * 2 ** 20;

export const WARNING_CODES = [
  'database_away',
  'database_refuses_writes',
  'queue_away',
  'no_worker',
  'disk_full',
  'disk_low',
  'work_overdue',
  'work_held_up',
] as const;

export const warningView = z
  .object({
    code: z.enum(WARNING_CODES),
    message: z.string(),
    remedy: z.string(),
    hosts: z.array(z.string()).describe('Those of the processes that have the trouble, if it is not common to all'),
  })
  .meta({ id: 'Warning' });

/** Anybody may read its message and its remedy, so they name no repository, host or path. */
export type Warning = z.output<typeof warningView>;

/** What warnings are made from. */
export interface Vitals {
  own: ProcessReport;
  /** Absent if the database does not answer. */
  journal?: { others: ProcessReport[]; overdue: Work[]; takesWrites: boolean } | undefined;
}

type Limits = Pick<Settings, 'redisUrl' | 'overdueMs' | 'lowDiskBytes'>;

const WORDS: Record<Exclude<Work, 'retries'>, string> = {
  releases: 'releases',
  chores: 'checks and comments on GitHub',
  slack: 'Slack messages',
  notifications: 'HTTP notifications',
};

/** Causes come before their effects. */
export function warningsOf(vitals: Vitals, limits: Limits): Warning[] {
  return [aboutDatabase, aboutQueue, aboutWorkers, aboutDisks, aboutWork].flatMap((find) => find(vitals, limits));
}

function processesIn({ own, journal }: Vitals): ProcessReport[] {
  return [own, ...(journal?.others ?? [])];
}

export function countWorkers(vitals: Vitals): number {
  return processesIn(vitals).filter(({ role }) => role !== 'app').length;
}

function aboutDatabase({ journal }: Vitals): Warning[] {
  if (!journal) {
    const remedy = 'Check that it runs and can be reached. Catch-up then finds the merges whose webhooks were refused.';
    return [warning('database_away', NO_DATABASE, remedy)];
  }
  const remedy =
    "Check that its disk has room, and that DATABASE_URL leads to the primary. The server's log has its words.";
  return journal.takesWrites ? [] : [warning('database_refuses_writes', 'The database refuses writes.', remedy)];
}

function aboutQueue(vitals: Vitals, { redisUrl }: Limits): Warning[] {
  const cutOff = processesIn(vitals).filter(({ queueAnswers }) => !queueAnswers);
  // Without Redis the queue is in the database, and one warning tells of both.
  if (cutOff.length === 0 || (!redisUrl && !vitals.journal)) return [];
  const peer = redisUrl ? 'Redis runs and can be reached at REDIS_URL' : 'the database can be reached';
  const remedy = `Check that ${peer}. Nothing is lost, and work goes on when it is back.`;
  return [warning('queue_away', 'The queue does not answer, so work is stored but may not start.', remedy, cutOff)];
}

function aboutWorkers(vitals: Vitals): Warning[] {
  // A worker shows that it lives by a write.
  if (!vitals.journal?.takesWrites || countWorkers(vitals) > 0) return [];
  const remedy = 'Start "expeditor serve --role worker" with the same DATABASE_URL.';
  return [warning('no_worker', 'No worker is running, so nothing is released.', remedy)];
}

function aboutDisks(vitals: Vitals, { lowDiskBytes }: Limits): Warning[] {
  const below = (limit: number): ProcessReport[] =>
    processesIn(vitals).filter(({ freeBytes }) => freeBytes !== null && freeBytes < limit);
  const full = below(FULL_BYTES);
  const low = below(lowDiskBytes).filter((report) => !full.includes(report));
  const leastMb = Math.floor(Math.min(...low.map(({ freeBytes }) => freeBytes ?? 0)) / 2 ** 20);
  const remedy =
    'Free some room or grow the disk. caches/ in the data directory may be deleted, and the EXPEDITOR_KEEP_* settings bound the rest.';
  const about = (code: Warning['code'], state: string, reports: ProcessReport[]): Warning[] =>
    reports.length > 0 ? [warning(code, `${whoseDisk(reports)} is ${state}.`, remedy, reports)] : [];
  return [
    ...about('disk_full', 'full, so work may fail', full),
    ...about('disk_low', `nearly full, with ${leastMb} MB free`, low),
  ];
}

function whoseDisk(reports: ProcessReport[]): string {
  if (reports.some(({ role }) => role === 'worker')) return "A worker's disk";
  return reports.some(({ role }) => role === 'app') ? "An app's disk" : "The server's disk";
}

function aboutWork({ journal }: Vitals, { overdueMs }: Limits): Warning[] {
  const overdue = journal?.overdue ?? [];
  const long = `for more than ${formatDuration(overdueMs)}`;
  const late = overdue.flatMap((work) => (work === 'retries' ? [] : WORDS[work]));
  // Only releases are spread over workers. Each other kind is done by one at a time, so more would not help.
  const isShared = overdue.includes('releases');
  const unattended = warning(
    'work_overdue',
    `Work is overdue: ${late.join(', ')} have waited for a worker ${long}.`,
    `Check the workers' logs. Restart one that hangs, or ${isShared ? 'add one if all are busy' : 'start one if none runs'}.`,
  );
  const heldUp = warning(
    'work_held_up',
    `Work is overdue: a project has been retrying after a fault ${long}.`,
    'See the cause with "expeditor runs --state queued" or in the workers\' logs. It is often an outage of GitHub.',
  );
  return [...(late.length > 0 ? [unattended] : []), ...(overdue.includes('retries') ? [heldUp] : [])];
}

function warning(code: Warning['code'], message: string, remedy: string, reports: ProcessReport[] = []): Warning {
  const hosts = reports.filter(({ role }) => role !== 'all' || reports.length > 1).map(({ host }) => host);
  return { code, message, remedy, hosts: [...new Set(hosts)] };
}
