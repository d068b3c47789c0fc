/** Stored with its workload, so a field may be added but never changed. */
export interface PullRequest {
  repository: { id: number; fullName: string };
  number: number;
  title: string;
  description: string;
  author: string;
  labels: string[];
  url: string;
  /** The branch that it is to be merged into. */
  base: string;
  head?: { branch: string; commit: string; isFork: boolean } | undefined;
  /** Absent while it is open. */
  merge?: Merge | undefined;
}

export interface Merge {
  commit: string;
  at: string;
  /** How many commits the pull request had, where GitHub said. */
  commitCount?: number | undefined;
}

export type MergedPullRequest = PullRequest & { merge: Merge };

/** GitHub's times are whole seconds, so a merge within the same second does not count. */
export function wasMergedBefore({ merge }: PullRequest, time: Date): boolean {
  return merge !== undefined && Date.parse(merge.at) + 1000 <= time.getTime();
}

export function isMergedInto(
  pullRequest: PullRequest,
  repositoryId: number,
  branch: string,
): pullRequest is MergedPullRequest {
  return pullRequest.merge !== undefined && pullRequest.repository.id === repositoryId && pullRequest.base === branch;
}

/** GitHub treats labels that differ only in letter case as one. */
export function findLabel(labels: string[], wanted: string[]): string | undefined {
  const names = new Set(wanted.map((label) => label.toLowerCase()));
  return labels.find((label) => names.has(label.toLowerCase()));
}
