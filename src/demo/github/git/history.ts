import { randomUUID } from 'node:crypto';
import { gitText } from './run.ts';
import type { Identity } from './write-commits.ts';

export interface Commit {
  sha: string;
  tree: string;
  parents: string[];
  author: Identity & { date: string };
  committer: Identity & { date: string };
  message: string;
  added: string[];
  modified: string[];
  removed: string[];
}

export interface DiffSize {
  additions: number;
  deletions: number;
  changedFiles: number;
}

const FIELDS = ['%H', '%T', '%P', '%an', '%ae', '%aI', '%cn', '%ce', '%cI', '%B'];
const LOG = ['log', '--reverse', '--topo-order', '-z', '--name-status', '--no-renames', '--diff-merges=first-parent'];

/** The commits that `git log` selects with these arguments, oldest first. */
export async function readCommits(gitDir: string, selection: string[]): Promise<Commit[]> {
  // A message or a file name may contain any fixed separator.
  const separator = randomUUID();
  const log = await gitText(gitDir, [...LOG, `--format=${separator}${FIELDS.join('%x00')}`, ...selection, '--']);
  return log.split(separator).slice(1).map(parseCommit);
}

function parseCommit(record: string): Commit {
  const fields = record.split('\0');
  const take = (): string => fields.shift() ?? '';
  // What remains after the fixed fields alternates between a status letter and a path.
  const pathsWith = (statuses: string[]): string[] =>
    fields.filter((_, index) => index % 2 === 1 && statuses.includes(fields[index - 1]?.trim() ?? ''));
  return {
    sha: take(),
    tree: take(),
    parents: take().split(' ').filter(Boolean),
    author: { name: take(), email: take(), date: take() },
    committer: { name: take(), email: take(), date: take() },
    message: take().trimEnd(),
    added: pathsWith(['A']),
    modified: pathsWith(['M', 'T']),
    removed: pathsWith(['D']),
  };
}

export async function measureDiff(gitDir: string, from: string, to: string): Promise<DiffSize> {
  const summary = await gitText(gitDir, ['diff', '--shortstat', `${from}...${to}`]);
  const count = (noun: string): number => Number(summary.match(`(\\d+) ${noun}`)?.[1] ?? 0);
  return { additions: count('insertion'), deletions: count('deletion'), changedFiles: count('file') };
}
