import { LastingFault } from '../../lib/faults.ts';
import { isCancelled } from '../../store/runs.ts';
import type { Turn } from '../turn.ts';

const LOOK_MS = 500;

export const BY_A_PERSON = 'The run was cancelled.';

/** The run no longer has anything to do, or a person has said so. */
export class Cancelled extends LastingFault {
  override name = 'Cancelled';
}

/** Cuts `work` off if the run is cancelled meanwhile. Any process may do that, so the journal is what is watched. */
export async function untilCancelled<Result>(turn: Turn, run: number, work: () => Promise<Result>): Promise<Result> {
  const cancellation = new AbortController();
  const look = async (): Promise<void> => {
    if (await isCancelled(turn.services.database, run)) cancellation.abort(new Cancelled(BY_A_PERSON));
  };
  // A look that cannot reach the database is made up for by the next.
  const watch = setInterval(() => look().catch(() => undefined), LOOK_MS);
  try {
    return await turn.alsoEndedBy(cancellation.signal, work);
  } finally {
    clearInterval(watch);
  }
}
