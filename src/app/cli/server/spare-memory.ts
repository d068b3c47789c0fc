// After a burst of work, V8 keeps the heap that it grew to until a minute or more of rest has passed. A server that is
// never quite that idle would hold it for good.
import { getHeapStatistics, setFlagsFromString } from 'node:v8';

const LOOK_MS = 5000;

/** The share of the time since the last look in which the event loop may have been busy. */
const AT_REST = 0.05;

/** A collection stops everything for about a tenth of a second, which less than this would not repay. */
const WORTHWHILE_BYTES = 16 * 2 ** 20;

/**
 * V8 would let the heap grow to four times what is in use before it collects. That garbage holds on to buffers, and the
 * C library keeps their memory even once they are freed.
 */
const GROWTH_PERCENT = 50;

const heapBytes = (): number => getHeapStatistics().total_physical_size;

export function returnMemoryAtRest(lookMs = LOOK_MS): void {
  setFlagsFromString(`--heap-growing-percent=${GROWTH_PERCENT}`);
  let [since, settled] = [performance.eventLoopUtilization(), heapBytes()];
  const timer = setInterval(async () => {
    const { utilization } = performance.eventLoopUtilization(since);
    since = performance.eventLoopUtilization();
    settled = Math.min(settled, heapBytes());
    if (utilization > AT_REST || heapBytes() < settled + WORTHWHILE_BYTES) return;
    // A Node that was built without its inspector keeps V8's own pace.
    await collectAndShrink().catch(() => clearInterval(timer));
    settled = heapBytes();
  }, lookMs).unref();
}

/** Unlike `gc()`, this also hands the freed pages back to the system. The session is within the process, and opens no port. */
async function collectAndShrink(): Promise<void> {
  const session = new (await import('node:inspector/promises')).Session();
  session.connect();
  await session.post('HeapProfiler.collectGarbage').finally(() => session.disconnect());
}
