import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { readPackets, writePackets } from '../../../src/demo/github/git/packets.ts';
import type { RefUpdate } from '../../../src/demo/github/git/refs.ts';
import { type GitOptions, gitText } from '../../../src/demo/github/git/run.ts';
import type { BranchGuard, HostedRepository, ProtectionKind, Protections } from '../../../src/demo/github/model.ts';
import { Refusal } from '../../../src/demo/github/refusal.ts';

const DATA_BAND = 1;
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

export async function createBranchGuard(hooksDirectory: string): Promise<BranchGuard> {
  await mkdir(hooksDirectory, { recursive: true });
  await writeFile(join(hooksDirectory, 'update'), UPDATE_HOOK, { mode: 0o755 });
  return { enforcing: (protections) => enforcing(protections, hooksDirectory), rewordRefusals, requireAllowed };
}

/** What git needs in order to refuse pushes to the protected refs. */
function enforcing(protections: Protections, hooksDirectory: string): GitOptions {
  if (protections.size === 0) return {};
  const lines = [...protections].map(([ref, kind]) => {
    const { code, error, rule } = WORDING[kind];
    return `${ref}|${code}: ${error}|${rule}`;
  });
  return { env: { PROTECTED_REFS: lines.join('\n') }, config: { 'core.hooksPath': hooksDirectory } };
}

/** A hook cannot choose the reason that git reports, and clients tell refusals apart by GitHub's. */
function rewordRefusals(reply: Buffer, protections: Protections): Buffer {
  if (protections.size === 0) return reply;
  return editReport(reply, (line) => {
    const ref = /^ng (\S+) hook declined/.exec(line)?.[1];
    const kind = ref && protections.get(ref);
    return kind ? `ng ${ref} ${WORDING[kind].reason}\n` : line;
  });
}

/** Rewrites each line of the status report in the reply to a push. The report is packets inside a packet. */
function editReport(reply: Buffer, edit: (line: string) => string): Buffer {
  const editLine = (line: Buffer): Buffer => Buffer.from(edit(line.toString()));
  const editBand = (packet: Buffer): Buffer =>
    packet[0] === DATA_BAND && packet.length > 1
      ? Buffer.concat([packet.subarray(0, 1), writePackets(readPackets(packet.subarray(1)).map(editLine))])
      : packet;
  return writePackets(readPackets(reply).map(editBand));
}

async function requireAllowed({ gitDir, protections, verified }: HostedRepository, update: RefUpdate): Promise<void> {
  const kind = protections.get(update.ref);
  if (!kind) return;
  const added = (await gitText(gitDir, ['rev-list', update.after, '--not', '--branches'])).split('\n').filter(Boolean);
  if (kind !== 'signatures' || !added.every((commit) => verified.has(commit))) throw apiRefusal(kind, update.ref);
}

/** The API gives the same words as git, without their code. */
function apiRefusal(kind: ProtectionKind, ref: string): Refusal {
  const { error, rule } = WORDING[kind];
  return new Refusal(422, `${error} for ${ref}.\n\n${rule}`);
}
