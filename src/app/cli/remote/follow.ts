import { setTimeout } from 'node:timers/promises';
import { during } from '../../../lib/progress.ts';
import { isUnderWay } from '../../../release/runs/run.ts';
import type { RunView, WorkloadView } from '../../api/views.ts';
import type { ApiClient } from './client.ts';

const POLL_MS = 200;

/** Looks until it is done. `describe` says what is being waited for, given what was last seen. */
export async function poll<Value>(
  look: () => Promise<Value>,
  isDone: (value: Value) => boolean,
  describe: (value: Value) => string = () => 'Waiting for the server',
): Promise<Value> {
  let value = await look();
  const wait = async (): Promise<Value> => {
    while (!isDone(value)) {
      await setTimeout(POLL_MS);
      value = await look();
    }
    return value;
  };
  return during(() => describe(value), wait);
}

export function describeWait({ id, state, steps }: RunView): string {
  const at = steps.findIndex((step) => step.state === 'running');
  const where = at === -1 ? `which is ${state}` : `at step ${at + 1} of ${steps.length}: ${steps[at]?.action}`;
  return `Waiting for run ${id}, ${where}`;
}

export function awaitRun(api: ApiClient, id: number): Promise<RunView> {
  return poll(
    () => api.get<RunView>(`/runs/${id}`),
    (run) => !isUnderWay(run),
    describeWait,
  );
}

/** Waits until a workload has been matched and all of its runs have stopped. They are returned oldest first. */
export async function awaitWorkload(api: ApiClient, id: string): Promise<{ outcome: string; runs: RunView[] }> {
  const received = await poll(
    () => api.list<WorkloadView>('/workloads', { id }),
    ({ items }) => items.every(({ outcome }) => outcome !== null),
    () => 'Waiting for a worker to take the request',
  );
  const runs = await poll(
    () => api.list<RunView>('/runs', { workload: id }),
    ({ items }) => !items.some(isUnderWay),
    ({ items }) => items.filter(isUnderWay).map(describeWait).at(-1) ?? '',
  );
  return { outcome: received.items[0]?.outcome ?? '', runs: runs.items.toReversed() };
}
