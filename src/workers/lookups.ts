import { Branch } from '../features/projects/branch.ts';
import type { PullRequest } from '../release/repositories/pull-request.ts';
import type { Lookups } from '../release/runs/filters.ts';
import { getRepository } from '../store/repositories.ts';
import { Landing } from './history.ts';
import type { Turn } from './turn.ts';

/** Answers the filters of one run, and asks each question only once. */
export function lookupsFor(turn: Turn): Lookups {
  const paths = new Map<string, string[]>();
  const members = new Map<string, boolean>();
  return {
    changedPaths: (pullRequest) => remember(paths, pullRequest.url, () => changedPaths(turn, pullRequest)),
    isTeamMember: (team, login) =>
      remember(members, `${team} ${login}`, () => turn.branch.github.isTeamMember(team, login)),
  };
}

async function remember<Value>(known: Map<string, Value>, key: string, ask: () => Promise<Value>): Promise<Value> {
  const value = known.get(key) ?? (await ask());
  known.set(key, value);
  return value;
}

/** From git, because GitHub's list of a pull request's files ends at 3,000. */
async function changedPaths(turn: Turn, pullRequest: PullRequest): Promise<string[]> {
  const { merge, head } = pullRequest;
  const base = await baseOf(turn, pullRequest);
  const tip = await base.tip();
  if (merge) return new Landing(base, { ...pullRequest, merge }).changedPaths();
  if (!head) return [];
  await base.clone.fetchCommit(head.commit);
  return base.clone.changedPaths(['--merge-base', tip, head.commit]);
}

/** The pull request may be another repository's. */
async function baseOf({ branch, services }: Turn, { repository, base }: PullRequest): Promise<Branch> {
  if (repository.id === branch.repository.id && base === branch.name) return branch;
  return new Branch(services, {
    repository: (await getRepository(services.database, repository.id)).repository,
    branch: base,
  });
}
