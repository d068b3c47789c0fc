import { beginningOfDiff } from '../../services/git/objects.ts';
import { saveDiff } from '../../store/journal/diffs.ts';
import type { RunRecord } from './record.ts';

const KEPT_BYTES = 64 * 1024;

/** Stores what the run has pushed, for its page. A release is not held up for want of that. */
export async function keepDiff(record: RunRecord, from: string, to: string): Promise<void> {
  const { run, turn, log } = record;
  try {
    const { text, isCut } = await beginningOfDiff(turn.branch.clone, from, to, KEPT_BYTES);
    record.withNextSave((sql) => saveDiff(sql, run.id, { text: log.mask(text), isCut }));
  } catch (error) {
    turn.services.log.warn({ err: error, run: run.id }, "The diff of a run's commit could not be kept.");
  }
}
