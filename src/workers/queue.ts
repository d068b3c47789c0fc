import {
  type BackendFactory,
  createPostgresBackend,
  createRedisBackend,
  type IQueueBackend,
  Queue,
  Worker,
} from 'bullmq';
import { Redis } from 'ioredis';
import type { Job, WorkQueue } from '../features/server/work-queue.ts';
import { messageOf } from '../lib/faults.ts';
import { atMost } from '../lib/timing.ts';
import type { Database } from '../store/database.ts';
import { journalId } from '../store/open.ts';

interface Backend {
  factory: BackendFactory<IQueueBackend, unknown>;
  connection: unknown;
  close(): void;
}

/** How many jobs a worker has in hand at once. */
export const PLACES = 64;

const WORKER_OPTIONS = { concurrency: PLACES, lockDuration: 15_000, stalledInterval: 3000, maxStalledCount: 1000 };

/** Closing BullMQ waits for a reply, which never comes if its server is down. */
const CLOSE_MS = 2000;

export async function openQueue(
  database: Database,
  redisUrl: string | undefined,
  onError: (error: Error) => void,
): Promise<WorkQueue> {
  const name = `expeditor-${await journalId(database)}`;
  const { factory, connection, close } = redisUrl ? await onRedis(redisUrl, onError) : onDatabase(database);
  const queue = new Queue<Job, void, string, Job, void, string, IQueueBackend, unknown>(name, { connection }, factory);
  queue.on('error', onError);
  // A job that a dead process left active would hold up its project until its lock ran out.
  if (database.exclusive) await queue.obliterate({ force: true });
  const adding = new Set<Promise<unknown>>();
  /** The drains that this process has in hand, and whether each has been asked for again since it began. */
  const draining = new Map<number, boolean>();
  const add = (job: Job): void => {
    if (job.kind === 'drain' && draining.has(job.project)) return void draining.set(job.project, true);
    const deduplication = { id: identityOf(job), keepLastIfActive: true };
    const added = queue
      .add(job.kind, job, { deduplication, removeOnComplete: true, removeOnFail: true })
      .catch(onError);
    adding.add(added);
    void added.then(() => adding.delete(added));
  };
  const noteDrain = async (job: Job, handled: Promise<void>): Promise<void> => {
    if (job.kind !== 'drain') return handled;
    draining.set(job.project, false);
    await handled;
    const isWanted = draining.get(job.project);
    draining.delete(job.project);
    if (isWanted) add(job);
  };
  return {
    add,
    consume(handle) {
      const inHand = new Set<Promise<void>>();
      const process = ({ data }: { data: Job }): Promise<void> => {
        const handled = noteDrain(data, handle(data).catch(onError));
        inHand.add(handled);
        return handled.finally(() => inHand.delete(handled));
      };
      const worker = new Worker(name, process, { connection, ...WORKER_OPTIONS }, factory).on('error', onError);
      return async () => {
        const closed = worker.close();
        while (inHand.size > 0) await Promise.all(inHand);
        await atMost(CLOSE_MS, closed);
      };
    },
    async close() {
      await atMost(
        CLOSE_MS,
        Promise.all(adding).then(() => queue.close()),
      );
      close();
    },
  };
}

function identityOf(job: Job): string {
  if (job.kind === 'drain') return `drain-${job.project}`;
  if (job.kind === 'build') return `build-${job.build}`;
  if (job.kind === 'scan') return `scan-${job.repository}`;
  return job.kind === 'discover' ? `discover-${job.installation ?? 'all'}` : job.kind;
}

function onDatabase({ pool }: Database): Backend {
  return { factory: createPostgresBackend as Backend['factory'], connection: pool, close: () => undefined };
}

async function onRedis(url: string, onError: (error: Error) => void): Promise<Backend> {
  const redis = new Redis(url, { maxRetriesPerRequest: null, lazyConnect: true });
  // The rejection only says that the connection closed; the event says why.
  const failed = new Promise<never>((_resolve, reject) => redis.once('error', reject));
  try {
    await Promise.race([failed, redis.connect()]);
  } catch (cause) {
    redis.disconnect();
    throw new Error(`Redis cannot be used: ${messageOf(cause)}. Check REDIS_URL.`, { cause });
  }
  redis.on('error', onError);
  return { factory: createRedisBackend as Backend['factory'], connection: redis, close: () => redis.disconnect() };
}
