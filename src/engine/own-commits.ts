import { DAY_MS } from '../lib/duration.ts';
import type { Trailers } from '../release/repositories/commit-message.ts';
import { BOT_EMAIL, readTrailers } from '../release/repositories/commit-message.ts';
import type { TagRecord } from '../release/repositories/tag-message.ts';
import { readTagMessage } from '../release/repositories/tag-message.ts';
import type { RunRecord } from '../release/runs/run.ts';
import type { Workload } from '../release/workloads/workload.ts';
import type { LoggedCommit } from '../services/git/commits.ts';
import type { FoundTag } from '../services/git/tags.ts';
import type { Execution } from './execution.ts';
import type { Git } from './ports.ts';

export interface OwnCommit extends LoggedCommit {
  trailers: Trailers;
  /** Our tags on it, each with what it records. */
  tags: (FoundTag & TagRecord)[];
}

/**
 * The commits that we have already pushed for the run's workload, under any subscription. A trailer only makes the claim,
 * since anyone can write one in a pull request. The proof is something that a pull request cannot bring about.
 */
export async function findOwnCommits(execution: Execution): Promise<OwnCommit[]> {
  const { run, merges, ports } = execution;
  const after = merges[0]?.merge.commit ?? run.plan?.base ?? run.base ?? new Date(run.createdAt.getTime() - DAY_MS);
  const mentioned = run.workload.key.replace(/^pull_request_merged:\d+/, '');
  const own: OwnCommit[] = [];
  for (const commit of await ports.git.mentioning(mentioned, after)) {
    const trailers = readTrailers(commit.message);
    if (!trailers || !namesWorkload(trailers, run.workload)) continue;
    const tags = (await tagsAt(ports.git, commit.id)).flatMap((tag) => {
      const record = readTagMessage(tag.message);
      return record && namesWorkload(record.trailers ?? trailers, run.workload) ? { ...tag, ...record } : [];
    });
    // A squash or a rebase gets a new committer, and a merge commit keeps the pull request's commits off the line.
    const isPushedByUs = commit.isOnLine && commit.committerEmail === BOT_EMAIL;
    if (tags.length > 0 || isPushedByUs || (await ports.journal.hasSigned(commit.id))) {
      own.push({ ...commit, trailers, tags });
    }
  }
  return own;
}

async function tagsAt(git: Git, commit: string): Promise<FoundTag[]> {
  const names = [...(await git.tags())].flatMap(([name, tagged]) => (tagged === commit ? name : []));
  return (await Promise.all(names.map((name) => git.tag(name)))).filter((tag) => tag !== undefined);
}

/** Whether the tag records a release by this very run. */
export function isTagOf({ workload, subscription }: RunRecord, { message }: FoundTag): boolean {
  const trailers = readTagMessage(message)?.trailers;
  return trailers?.subscription === subscription && namesWorkload(trailers, workload);
}

export function trailersOf({ workload, subscription }: RunRecord, version?: string): Trailers {
  return { workload: workload.key, includes: workload.includes, subscription: subscription ?? '', version };
}

export function namesWorkload({ workload: key, includes = [] }: Trailers, workload: Workload): boolean {
  return includes.includes(workload.key) || isSameKey(key, workload.key);
}

/** A CI job does not know the repository's id, and has 0 in its place. */
function isSameKey(one: string, other: string): boolean {
  const withoutId = (key: string): string => key.replace(/^(pull_request_merged):\d+:/, '$1:0:');
  return one === other || withoutId(one) === other || one === withoutId(other);
}
