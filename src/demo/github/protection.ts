import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { editReport } from './git/packets.ts';
import type { GitOptions } from './git/run.ts';

export type ProtectionKind = 'ruleset' | 'classic';

/** Protected refs, by their full names. */
export type Protections = Map<string, ProtectionKind>;

const WORDING: Record<ProtectionKind, { error: string; reason: string }> = {
  ruleset: {
    error: 'GH013: Repository rule violations found',
    reason: 'push declined due to repository rule violations',
  },
  classic: { error: 'GH006: Protected branch update failed', reason: 'protected branch hook declined' },
};

// An update hook judges each ref alone, so, as on GitHub, the other refs of a push land unless it is atomic.
const UPDATE_HOOK = `#!/bin/sh
while read -r ref error; do
  [ "$ref" = "$1" ] || continue
  printf 'error: %s for %s.\\n\\n- Changes must be made through a pull request.\\n\\n' "$error" "$ref" >&2
  exit 1
done <<END
$PROTECTED_REFS
END
`;

export async function installHook(hooksDirectory: string): Promise<void> {
  await mkdir(hooksDirectory, { recursive: true });
  await writeFile(join(hooksDirectory, 'update'), UPDATE_HOOK, { mode: 0o755 });
}

/** What git needs in order to refuse pushes to the protected refs. */
export function enforcing(protections: Protections, hooksDirectory: string): GitOptions {
  if (protections.size === 0) return {};
  const lines = [...protections].map(([ref, kind]) => `${ref} ${WORDING[kind].error}`);
  return { env: { PROTECTED_REFS: lines.join('\n') }, config: { 'core.hooksPath': hooksDirectory } };
}

/** A hook cannot choose the reason that git reports, and clients tell refusals apart by GitHub's. */
export function rewordRefusals(reply: Buffer, protections: Protections): Buffer {
  if (protections.size === 0) return reply;
  return editReport(reply, (line) => {
    const ref = /^ng (\S+) hook declined/.exec(line)?.[1];
    const kind = ref && protections.get(ref);
    return kind ? `ng ${ref} ${WORDING[kind].reason}\n` : line;
  });
}
