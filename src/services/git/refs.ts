import { PassThrough } from 'node:stream';

/** Input for `git update-ref --stdin`. A ref's value is its new id, and may have the id that it must have now after that. */
export function updatesOf(refs: Record<string, string>): string {
  return Object.entries(refs)
    .map(([ref, id]) => `update ${ref} ${id}\n`)
    .join('');
}

/** The refs move together, and only once `work` has succeeded. Writing their locks is most of git's part, and it does that meanwhile. */
export async function updateRefsAfter(
  work: Promise<unknown>,
  refs: Record<string, string>,
  updateRef: (input: PassThrough) => Promise<unknown>,
): Promise<void> {
  const input = new PassThrough();
  input.write(`start\n${updatesOf(refs)}prepare\n`);
  // If its input ends with no `commit`, as it also does if this process dies, git gives the transaction up.
  const deciding = work.then(() => input.write('commit\n')).finally(() => input.end());
  const ends = await Promise.allSettled([deciding, updateRef(input)]);
  for (const end of ends) if (end.status === 'rejected') throw end.reason;
}
