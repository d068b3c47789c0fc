import type { Octokit } from '@octokit/rest';
import type { Repository } from '../../release/repositories/repository.ts';
import { statusOf } from './faults.ts';

/** What each request about one repository needs. */
export interface Api {
  octokit: Octokit;
  repository: Repository;
  name: { owner: string; repo: string };
}

export const PAGE = { per_page: 100 };

/** Octokit would encode the slashes of a parameter, and GitHub's documented form has them plain. */
export function branchPath(branch: string): string {
  return `/repos/{owner}/{repo}/git/refs/heads/${branch.split('/').map(encodeURIComponent).join('/')}`;
}

/** The reply, or nothing if GitHub refuses with one of these statuses. */
export async function unless<Reply>(statuses: number[], request: Promise<Reply>): Promise<Reply | undefined> {
  try {
    return await request;
  } catch (fault) {
    if (statuses.includes(statusOf(fault) ?? 0)) return undefined;
    throw fault;
  }
}
