import type { Outside } from '../../actions/outside.ts';
import type { Step } from '../../release/run.ts';
import type { RunRecord } from './record.ts';

export function outsideOf({ turn }: RunRecord, _step: Step): Outside {
  return { github: turn.branch.github };
}
