import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { editReport } from './git/packets.ts';
import type { GitOptions } from './git/run.ts';
import { Refusal } from './refusal.ts';

/** `signatures` is a ruleset that takes only the commits that GitHub has signed. The others take none. */
export type ProtectionKind = 'ruleset' | 'classic' | 'signatures';

/** Protected refs, by their full names. */
export type Protections = Map<string, ProtectionKind>;

const THROUGH_PULL_REQUEST = 'Changes must be made through a pull request.';
const BY_RULESET = {
  code: 'GH013',
  error: 'Repository rule violations found',
  reason: 'push declined due to repository rule violations',
};

const WORDING: Record<ProtectionKind, { code: string; error: string; reason: string; rule: string }> = {
  ruleset: { ...BY_RULESET, rule: THROUGH_PULL_REQUEST },
  signatures: { ...BY_RULESET, rule: 'Commits must have verified signatures.' },
  classic: {
    code: 'GH006',
    error: 'Protected branch update failed',
    reason: 'protected branch hook declined',
    rule: THROUGH_PULL_REQUEST,
  },
};

// An update hook judges each ref alone, so, as on GitHub, the other refs of a push land unless it is atomic.
const UPDATE_HOOK = `#!/bin/sh
while IFS='|' read -r ref error rule; do
  [ "$ref" = "$1" ] || continue
  printf 'error: %s for %s.\\n\\n- %s\\n\\n' "$error" "$ref" "$rule" >&2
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
  const lines = [...protections].map(([ref, kind]) => {
    const { code, error, rule } = WORDING[kind];
    return `${ref}|${code}: ${error}|${rule}`;
  });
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

/** The API gives the same words as git, without their code. */
export function apiRefusal(kind: ProtectionKind, ref: string): Refusal {
  const { error, rule } = WORDING[kind];
  return new Refusal(422, `${error} for ${ref}.\n\n${rule}`);
}
