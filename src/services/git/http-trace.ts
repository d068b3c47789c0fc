import { PassingFault } from '../../lib/faults.ts';
import { askedWaitMs } from '../retries.ts';
import { GitError } from './command.ts';

/** Git shows a reply's headers, and so `retry-after`, nowhere but in its trace. That goes to standard error. */
export const HTTP_TRACE = { GIT_TRACE_CURL: '1', GIT_TRACE_CURL_NO_DATA: '1', GIT_TRACE_BARE: '1' };

const TRACE_LINE = /^(?:== Info:|=> Send |<= Recv ).*\n?/gm;

/** The same failure without the trace, or a passing fault if its last reply asked for a wait. */
export function readTrace(command: string, { status, stdout, stderr }: GitError): GitError | PassingFault {
  const error = new GitError(command, status, stdout, stderr.replace(TRACE_LINE, ''));
  const [, ...replies] = stderr.split(/^<= Recv header: HTTP\/\S+ /m);
  const reply = replies.at(-1) ?? '';
  const lines = [...reply.matchAll(/^<= Recv header: ([\w-]+): (.*)/gm)];
  const headers = Object.fromEntries(lines.map(([, name = '', value]) => [name.toLowerCase(), value]));
  const retryAfterMs = askedWaitMs({ status: Number.parseInt(reply, 10), headers, message: error.stderr });
  return retryAfterMs === undefined ? error : new PassingFault(error.message, { cause: error, retryAfterMs });
}
