import { execFile } from 'node:child_process';
import { constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { messageOf } from '../../lib/faults.ts';

// A script calls the worker through two FIFOs in its home, which takes no network and no program beyond coreutils.
// The worker opens them before the script starts and never again by name, so a link put in their place leads nowhere.
//
//   request: ID BASE64\n            of the call's name and its arguments, each ended by a NUL
//   reply:   \nID STATUS LENGTH\n   and then that many bytes
//
// The ids and the leading newlines let both sides skip whatever a caller that was killed has left behind.

const LONGEST_REQUEST = 1024 * 1024;

/** Ends a call with a status of its own, and in silence if it has no message. */
export class CallRefusal extends Error {
  override name = 'CallRefusal';
  readonly status: number;

  constructor(status: number, message = '') {
    super(message);
    this.status = status;
  }
}

export type Answer = (name: string, args: string[]) => Promise<string | Uint8Array>;

/** Defines `_expeditor_call NAME ARGUMENT...`, for a file in the FIFOs' directory. Callers take turns by a lock. */
export const CALLER = `
_expeditor_directory=\${BASH_SOURCE[0]%/*}

_expeditor_call() (
  cd "$_expeditor_directory" || exit
  reply=$(mktemp reply.XXXXXXXX) || exit
  (
    until mkdir lock 2>/dev/null; do sleep 0.05; done
    trap 'rmdir lock' EXIT
    { printf '\\n%s ' "$reply"; printf '%s\\0' "$@" | base64 | tr -d '\\n'; echo; } >requests || exit
    while IFS=' ' LC_ALL=C read -r id status length; do
      [ "$id" = "$reply" ] || continue
      [ "$length" = 0 ] || head -c "$length" >|"$reply" || exit
      exit "$status"
    done <replies
    exit 1
  )
  status=$?
  trap 'rm -f "$reply"' EXIT
  if [ "$status" = 0 ]; then cat "$reply"; elif [ -s "$reply" ]; then echo "$1: $(cat "$reply")" >&2; fi || exit
  exit "$status"
)
`;

export type MakeFifos = (paths: string[]) => Promise<unknown>;

export const makeFifos: MakeFifos = (paths) => promisify(execFile)('mkfifo', ['-m', '600', '--', ...paths]);

/** Answers calls, one at a time, until the function that it returns is called. */
export async function answerCalls(
  directory: string,
  answer: Answer,
  longest = LONGEST_REQUEST,
  make = makeFifos,
): Promise<() => Promise<void>> {
  await make([join(directory, 'requests'), join(directory, 'replies')]);
  const requests = openFifo(join(directory, 'requests'), { readable: true, writable: false });
  const replies = openFifo(join(directory, 'replies'), { readable: false, writable: true });
  // Closing the FIFOs is the only way in which this ends.
  const serving = serve(requests, replies, answer, longest).catch(() => undefined);
  return async () => {
    requests.destroy();
    replies.destroy();
    await serving;
  };
}

/** With both ends held, opening does not wait for the script, and a caller that leaves does not end the stream. */
function openFifo(path: string, direction: { readable: boolean; writable: boolean }): Socket {
  const fd = openSync(path, constants.O_RDWR | constants.O_NONBLOCK | constants.O_NOFOLLOW);
  return new Socket({ fd, ...direction }).on('error', () => undefined);
}

async function serve(requests: Socket, replies: Socket, answer: Answer, longest: number): Promise<void> {
  let unfinished = '';
  for await (const chunk of requests.setEncoding('latin1')) {
    const lines = (unfinished + chunk).split('\n');
    unfinished = (lines.pop() ?? '').slice(0, longest + 1);
    for (const line of lines.filter(Boolean)) {
      if (replies.destroyed) return;
      const reply = await replyTo(line, answer, longest);
      await new Promise((resolve) => replies.write(reply, resolve));
    }
  }
}

async function replyTo(request: string, answer: Answer, longest: number): Promise<Buffer> {
  const [id, encoded = ''] = request.split(' ', 2);
  const frame = (status: number, body: string | Uint8Array): Buffer =>
    Buffer.concat([Buffer.from(`\n${id} ${status} ${Buffer.byteLength(body)}\n`), Buffer.from(body)]);
  if (request.length > longest) return frame(1, 'The arguments are too long. Shorten them.');
  const [name = '', ...args] = Buffer.from(encoded, 'base64').toString().split('\0').slice(0, -1);
  return answer(name, args).then(
    (output) => frame(0, output),
    (fault: unknown) => frame(fault instanceof CallRefusal ? fault.status : 1, messageOf(fault)),
  );
}
