import type { ArrivalQuery, KnownBranch } from '../../../features/activity/events.ts';

const REFERENCE = /^(?:([\w.-]+\/[\w.-]+)#|#)?(\d{1,9})$/;
const ADDRESS = /^(?:https?:\/\/)?[^\s/]+\/([\w.-]+\/[\w.-]+)\/pull\/(\d{1,9})(?:[/?#]\S*)?$/;

/** Reads `123`, `#123`, `owner/name#123` or a pull request's address. */
export function parsePullRequest(text: string): ArrivalQuery['pullRequest'] {
  const [, repository, number] = REFERENCE.exec(text) ?? ADDRESS.exec(text) ?? [];
  return number ? { number: Number(number), repository } : undefined;
}

/** Takes a project's id or alias, or `owner/name` for all of a repository's branches, projects or not. */
export function narrowTo(name: string, branches: KnownBranch[]): Pick<ArrivalQuery, 'projects' | 'origin'> {
  const isSame = (one: string | null, other: string): boolean => one?.toLowerCase() === other.toLowerCase();
  const [repository = '', branch] = name.split(/:(.*)/s);
  const named = branches.filter(
    (each) =>
      isSame(each.alias, name) || (isSame(each.repository, repository) && (branch ?? each.branch) === each.branch),
  );
  return { projects: named.map(({ key }) => key), origin: { repository, branch } };
}
