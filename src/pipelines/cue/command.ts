import { LastingFault } from '../../lib/faults.ts';
import { NOT_FOUND, type Workplace } from '../definition/workplace.ts';

const INSTALL =
  'CUE needs the cue command, which is not on the PATH. Install version 0.11 or later: ' +
  '"brew install cue-lang/tap/cue", "go install cuelang.org/go/cmd/cue@latest", ' +
  'or see https://cuelang.org/docs/introduction/installation/.';

const SHOWN_OUTPUT = 4000;

/** The variables that choose `cue`'s evaluator, for whoever runs it in a clean environment. */
export const EVALUATOR_SETTINGS = ['CUE_EXPERIMENT', 'CUE_DEBUG'];

/** `cue` ran, and did not accept its input. */
export class CueRefusal extends LastingFault {
  override name = 'CueRefusal';
}

/** Returns what it printed. We name every file in full and have it write none, which every version takes alike. */
export async function cue(place: Workplace, ...args: string[]): Promise<string> {
  const { status, stdout, stderr } = await place.run('cue', args);
  if (status === 0) return stdout;
  if (status === NOT_FOUND) throw new LastingFault(INSTALL);
  throw new CueRefusal(`cue ${args[0]} failed:\n${stderr.trim().slice(0, SHOWN_OUTPUT)}`);
}
