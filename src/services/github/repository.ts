import { z } from 'zod';
import type { Check } from '../../release/repositories/check.ts';
import type { Obstacle } from '../../release/repositories/protection.ts';
import type { PullRequest } from '../../release/repositories/pull-request.ts';
import type { Repository } from '../../release/repositories/repository.ts';
import type { RefUpdate } from '../git/push.ts';
import { Remote } from '../git/remote.ts';
import type { GitRepository } from '../git/repository.ts';
import type { CommitDraft } from '../git/writing.ts';
import { withRetries } from '../retries.ts';
import { type Api, branchPath, unless } from './api.ts';
import { putCheck } from './checks.ts';
import { readFile, readPublicFile } from './contents.ts';
import { createCommit } from './git-data.ts';
import * as issues from './issues.ts';
import { ensureLabels } from './labels.ts';
import { listMerged, type SoughtCommit } from './merges.ts';
import { createInstallationOctokit } from './octokit.ts';
import { findObstacles } from './protection.ts';
import * as pullRequests from './pull-requests.ts';
import { Releases } from './releases.ts';
import { pushSigned } from './signed-push.ts';
import type { Throttle } from './throttle.ts';
import type { RenewedToken } from './tokens.ts';
import { Workflows } from './workflows.ts';

const membershipPayload = z.object({ state: z.string().default('active') });
const permissionPayload = z.object({ permission: z.string() });

/** One repository on GitHub, through a token that opens no other. */
export class RepositoryClient {
  readonly remote: Remote;
  readonly credentials: RenewedToken;
  readonly workflows: Workflows;
  readonly releases: Releases;
  readonly #api: Api;
  readonly #throttle: Throttle;

  constructor(
    apiUrl: string,
    repository: Repository,
    credentials: RenewedToken,
    throttle: Throttle,
    cutOff?: AbortSignal,
  ) {
    const [owner = '', repo = ''] = repository.fullName.split('/');
    this.remote = new Remote(repository.cloneUrl, credentials, cutOff);
    this.credentials = credentials;
    this.#throttle = throttle;
    this.#api = {
      octokit: createInstallationOctokit(apiUrl, credentials, throttle),
      repository,
      name: { owner, repo },
    };
    this.workflows = new Workflows(this.#api, credentials);
    this.releases = new Releases(this.#api, credentials);
  }

  /** Reads a file without a clone; nothing if there is none. One that is too large is a lasting fault. */
  readFile(ref: string, path: string): Promise<Buffer | undefined> {
    return readFile(this.#api.octokit, { ...this.#api.name, path, ref });
  }

  /** The same for any repository that the token opens. With no `ref`, from its default branch. */
  readFileOf(fullName: string, ref: string | undefined, path: string): Promise<Buffer | undefined> {
    const [owner = '', repo = ''] = fullName.split('/');
    return readFile(this.#api.octokit, { owner, repo, path, ...(ref && { ref }) });
  }

  /** The same for another repository, if that is public. */
  readPublicFile(fullName: string, ref: string, path: string): Promise<Buffer | undefined> {
    const [owner = '', repo = ''] = fullName.split('/');
    return readPublicFile(this.#api.octokit, { owner, repo, path, ref });
  }

  /** Throws unless the App can still see the repository. */
  async requireAccess(): Promise<void> {
    await this.#api.octokit.repos.get(this.#api.name);
  }

  pullRequest(number: number): Promise<PullRequest & { isOpen: boolean }> {
    return pullRequests.getPullRequest(this.#api, number);
  }

  /** A pull request's commits, oldest first. GitHub lists no more than 250. */
  commits(number: number): Promise<pullRequests.PullRequestCommit[]> {
    return pullRequests.listCommits(this.#api, number);
  }

  async commitMessages(number: number): Promise<string[]> {
    return (await this.commits(number)).map(({ message }) => message);
  }

  findOpenPullRequest(branches: pullRequests.Branches): Promise<PullRequest | undefined> {
    return pullRequests.findOpen(this.#api, branches);
  }

  openPullRequestsInto(base: string): Promise<PullRequest[]> {
    return pullRequests.listOpen(this.#api, { base });
  }

  latestClosedPullRequests(branches: pullRequests.Branches): Promise<PullRequest[]> {
    return pullRequests.listLatestClosed(this.#api, branches);
  }

  closePullRequest(number: number): Promise<void> {
    return pullRequests.closePullRequest(this.#api, number);
  }

  /** The pull requests merged into `base` as one of `commits`, among those last touched after `since`. */
  mergedInto(base: string, since: Date, commits: SoughtCommit[]): Promise<PullRequest[]> {
    return listMerged(this.#api, base, since, commits);
  }

  /** Opens a pull request, or gives the one that is open between these branches this title and body. */
  ensurePullRequest(proposal: pullRequests.Proposal): Promise<pullRequests.EnsuredPullRequest> {
    // Each try looks first, so none repeats a write that has landed.
    return withRetries(() => pullRequests.ensurePullRequest(this.#api, proposal));
  }

  /** Has GitHub make and sign a commit of a tree in `source`, and returns its id. No ref moves. */
  signCommit(source: GitRepository, draft: CommitDraft): Promise<string> {
    return createCommit(this.#api, source, draft);
  }

  pushSigned(update: RefUpdate): Promise<void> {
    return pushSigned(this.#api, this.remote, update);
  }

  /** What would refuse a push to the branch. It never fails: what GitHub does not tell is left out. */
  obstacles(branch: string, { isSigned }: { isSigned: boolean }): Promise<Obstacle[]> {
    return findObstacles(this.#api, branch, isSigned);
  }

  /** False if it is gone already, or is one that GitHub keeps: the default branch or a protected one. */
  async deleteBranch(branch: string): Promise<boolean> {
    const { octokit, name } = this.#api;
    const request = octokit.request(`DELETE ${branchPath(branch)}`, name);
    return (await unless([404, 422], request)) !== undefined;
  }

  /** `team` is `org/team`. Someone who has only been invited is no member. */
  async isTeamMember(team: string, login: string): Promise<boolean> {
    const [slug = '', org = this.#api.name.owner] = team.replace(/^@/, '').split('/').reverse();
    const request = this.#api.octokit.teams.getMembershipForUserInOrg({ org, team_slug: slug, username: login });
    const reply = await unless([404], request);
    return reply !== undefined && membershipPayload.parse(reply.data).state === 'active';
  }

  /** GitHub gives a maintainer or a custom role as the base permission that it includes. */
  async mayWrite(login: string): Promise<boolean> {
    const { octokit, name } = this.#api;
    const reply = await unless([404], octokit.repos.getCollaboratorPermissionLevel({ ...name, username: login }));
    return (
      reply !== undefined && ['admin', 'maintain', 'write'].includes(permissionPayload.parse(reply.data).permission)
    );
  }

  /** Creates the labels that the repository has in no letter case, and returns those. */
  ensureLabels(names: string[]): Promise<string[]> {
    return ensureLabels(this.#api, names);
  }

  /** Reports a check on a commit, cut to GitHub's limits. */
  putCheck(check: Check): Promise<void> {
    return putCheck(this.#api, check);
  }

  commentOnce(number: number, comment: issues.KeyedText): Promise<issues.Written> {
    return issues.commentOnce(this.#api, number, comment);
  }

  findComment(number: number, key: string): Promise<number | undefined> {
    return issues.findComment(this.#api, number, key);
  }

  /** Returns its id. */
  addComment(number: number, comment: issues.KeyedText): Promise<number> {
    return issues.addComment(this.#api, number, comment);
  }

  rewriteComment(id: number, comment: issues.KeyedText): Promise<void> {
    return issues.rewriteComment(this.#api, id, comment);
  }

  /** Zero if the installation can spare a write now, or else how long to wait before asking again. */
  claimSpareWrite(): number {
    return this.#throttle.claimSpareWrite();
  }

  /** The same for work that nobody has asked for, before it reads anything. It claims nothing. */
  untilIdleWork(): number {
    return this.#throttle.untilIdleWork();
  }

  createIssueOnce(issue: issues.KeyedIssue): Promise<issues.Written> {
    return issues.createIssueOnce(this.#api, issue);
  }

  /** False if GitHub passed the account over, as it does with one that cannot be assigned here. */
  assign(number: number, login: string): Promise<boolean> {
    return issues.assign(this.#api, number, login);
  }
}
