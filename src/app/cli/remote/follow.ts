import { setTimeout } from 'node:timers/promises';
import { isUnderWay } from '../../../release/runs/run.ts';
import type { RunView, WorkloadView } from '../../api/views.ts';
import type { ApiClient } from './client.ts';

const POLL_MS = 200;

export async function poll<Value>(look: () => Promise<Value>, isDone: (value: Value) => boolean): Promise<Value> {
  for (;;) {
    const value = await look();
    if (isDone(value)) return value;
    await setTimeout(POLL_MS);
  }
}

export function awaitRun(api: ApiClient, id: number): Promise<RunView> {
  return poll(
    () => api.get<RunView>(`/runs/${id}`),
    (run) => !isUnderWay(run),
  );
}

/** Waits until a workload has been matched and all of its runs have stopped. They are returned oldest first. */
export async function awaitWorkload(api: ApiClient, id: string): Promise<{ outcome: string; runs: RunView[] }> {
  const received = await poll(
    () => api.list<WorkloadView>('/workloads', { id }),
    ({ items }) => items.every(({ outcome }) => outcome !== null),
  );
  const runs = await poll(
    () => api.list<RunView>('/runs', { workload: id }),
    ({ items }) => !items.some(isUnderWay),
  );
  return { outcome: received.items[0]?.outcome ?? '', runs: runs.items.toReversed() };
}
