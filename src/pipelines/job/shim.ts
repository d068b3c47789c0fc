import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { quote } from '../../lib/shell.ts';
import { answerCalls, CALLER, CallRefusal, type MakeFifos } from '../../services/scripts/script-calls.ts';
import type { Variables } from '../definition/types.ts';

export const AGENT = 'buildkite-agent';

/** Room for a mebibyte of input beside the environment, in base64. */
const LONGEST_CALL = 4 * 1024 * 1024;

/** Statuses that ask the shim to call again with more. A call that needs no input must not drain a pipe. */
const SEND = { environment: 75, both: 76 };

export interface AgentCall {
  args: string[];
  /** As the job sees it. */
  directory: string;
  /** If these have not come yet, asking ends this call and brings another. So ask before changing anything. */
  more(wanted?: keyof typeof SEND): { input: string; environment: Variables };
}

/** It is a shell script, since starting Node for every call would take longer than most jobs do. */
const shim = (directory: string): string => `#!/usr/bin/env bash
set +aefuC
${CALLER}
_expeditor_directory=${quote(directory)}
_expeditor_call ${AGENT} "$(pwd -P)" "$#" "$@"
_status=$?
case $_status in
  ${SEND.environment}) _input=. ;;
  ${SEND.both}) _input=$([ -t 0 ] || head -c ${LONGEST_CALL}; echo .) ;;
  *) exit "$_status" ;;
esac
_variables=()
for _name in $(compgen -e); do _variables+=("$_name=\${!_name}"); done
_expeditor_call ${AGENT} "$(pwd -P)" "$#" "$@" "\${_input%.}" "\${_variables[@]}"
`;

/** Puts the command into `directory`, and answers its calls until the function that it returns is called. */
export async function serveShim(
  directory: string,
  answer: (call: AgentCall) => Promise<string>,
  makeFifos?: MakeFifos,
): Promise<() => Promise<void>> {
  await writeFile(join(directory, AGENT), shim(directory), { mode: 0o755 });
  return answerCalls(directory, (_name, words) => answer(toCall(words)), LONGEST_CALL, makeFifos);
}

function toCall([directory = '', count, ...words]: string[]): AgentCall {
  const [input, ...variables] = words.slice(Number(count));
  return {
    directory,
    args: words.slice(0, Number(count)),
    more(wanted = 'both') {
      if (input === undefined) throw new CallRefusal(SEND[wanted]);
      return { input, environment: Object.fromEntries(variables.map((each) => each.split(/=(.*)/s, 2))) };
    },
  };
}
