// `expeditor release`, without the other commands, which would bring the whole server into the Action's bundle.

import { messageOf } from '../../lib/faults.ts';
import { showProgress } from '../../lib/progress.ts';
import { guardTerminal } from '../../lib/terminal.ts';
import { type Remarks, release } from '../cli/release/index.ts';

function failed(error: unknown): Remarks {
  console.error(`expeditor: ${messageOf(error)}`);
  process.exitCode = 1;
  return { problems: [messageOf(error)], warnings: [] };
}

// The command prints its own line of JSON first, if it gets as far as having a result.
guardTerminal();
showProgress('Releasing');
console.log(JSON.stringify(await release('.', JSON.parse(process.argv[2] ?? '')).catch(failed)));
