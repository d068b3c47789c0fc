import { posix } from 'node:path';
import { releaseSettings } from '../../../config/components.ts';
import type { Config } from '../../../config/schema.ts';
import { summarizeConfig } from '../../../config/summary.ts';
import { currentVersion } from '../../../engine/preview/index.ts';
import { SQUASH } from '../../../engine/preview/merge.ts';
import type { Past, Situation } from '../../../engine/preview/types.ts';
import { areSame, decodeText } from '../../../lib/text-file.ts';
import { FIRST_CHANNEL, planMove, requireVersion } from '../../../release/channels/channels.ts';
import { mergeNamedIn } from '../../../release/repositories/merge-message.ts';
import type { MergedPullRequest, PullRequest } from '../../../release/repositories/pull-request.ts';
import type { ReleaseBranch, Repository } from '../../../release/repositories/repository.ts';
import type { Lookups } from '../../../release/runs/pull-request-filters.ts';
import { tagName } from '../../../release/versions/tag.ts';
import { promotionWorkload, pullRequestWorkload } from '../../../release/workloads/events.ts';
import { releaseRequestWorkload } from '../../../release/workloads/release-request.ts';
import type { LoggedCommit } from '../../../services/git/commits.ts';
import type { LocalCheckout } from './checkout.ts';

export interface PlanOptions {
  title?: string;
  label: string[];
  promote?: string;
  now?: boolean;
  author?: string;
  number?: number;
  modified: string[];
  branch?: string;
  runScripts?: boolean;
  json?: boolean;
}

export interface Inquiry {
  checkout: LocalCheckout;
  config: Config;
  options: PlanOptions;
  past: Past | undefined;
  /** What had to be guessed, in words. It grows as the prediction asks questions. */
  assumptions: Set<string>;
}

type Place = Pick<Inquiry, 'checkout' | 'config' | 'assumptions'> & { options: Pick<PlanOptions, 'branch'> };
type Setting = Pick<Situation, 'repository' | 'agent'>;
type Event = Pick<Situation, 'workload' | 'lookups' | 'changeTo' | 'isUntitled'>;

const NOBODY = 'you';

/** What the server would know from GitHub, made up from the options and the checkout. */
export async function imagine(inquiry: Inquiry): Promise<Setting & Event & Pick<Situation, 'mergesAmong'>> {
  const setting = await settingOf(inquiry);
  return {
    ...setting,
    ...(await imagineEvent(inquiry, setting)),
    mergesAmong: async (commits) => mergesInGit(inquiry, setting, commits),
  };
}

export async function settingOf(place: Place): Promise<Setting> {
  const repository = await repositoryOf(place);
  const { name, versionConstraint } = await releaseBranch(place, repository.defaultBranch);
  return { repository, agent: { repository: repository.fullName, branch: name, versionConstraint } };
}

async function imagineEvent(inquiry: Inquiry, setting: Setting): Promise<Event> {
  const { promote, now, author: requester = NOBODY } = inquiry.options;
  if (promote !== undefined) return imaginePromotion(inquiry, setting, promote);
  if (!now) return imagineMerge(inquiry, setting);
  const origin = { repository: setting.repository, branch: setting.agent.branch };
  return { workload: releaseRequestWorkload(origin, { requester }, 'plan'), lookups: lookupsInGit(inquiry) };
}

function mergesInGit(
  { assumptions }: Inquiry,
  { repository, agent }: Setting,
  commits: LoggedCommit[],
): MergedPullRequest[] {
  const merges = commits.flatMap((commit) => mergeNamedIn(commit, repository, agent.branch) ?? []);
  if (merges.length > 0)
    assumptions.add(
      'The merges since the last release are what their commits say, and have no labels: only GitHub knows.',
    );
  return merges;
}

function lookupsInGit({ past, assumptions }: Inquiry): Lookups {
  return {
    changedPaths: async ({ merge }) => (merge && (await past?.pathsOf([merge.commit]))?.get(merge.commit)) ?? [],
    async isTeamMember(team, login) {
      assumptions.add(`The author, ${login}, is not a member of ${team}: only GitHub knows.`);
      return false;
    },
  };
}

async function repositoryOf({ checkout, assumptions }: Place): Promise<Repository> {
  const origin = await checkout.origin();
  const fullName = origin?.fullName ?? `owner/${checkout.name}`;
  if (!origin) assumptions.add(`The repository is ${fullName}, since no origin remote names it.`);
  // A remote that is a path has no pages to link to.
  const htmlUrl = origin?.htmlUrl ?? ((await checkout.hasOrigin()) ? '' : `https://github.com/${fullName}`);
  const defaultBranch = await checkout.defaultBranch();
  return { id: 0, installationId: 0, fullName, defaultBranch, htmlUrl, cloneUrl: `${htmlUrl}.git`, private: false };
}

/** The one asked for, or else the one that is checked out, or else the one that the checkout is nearest to. */
async function releaseBranch(place: Place, defaultBranch: string): Promise<ReleaseBranch> {
  const { checkout, config, options, assumptions } = place;
  const listed = config.release_branches;
  const wanted = options.branch ?? (await checkout.currentBranch());
  const found = listed.find(({ name }) => name === wanted);
  if (found) return found;
  if (options.branch !== undefined && listed.length > 0) {
    assumptions.add(`${options.branch} is a release branch, although this config does not list it.`);
  }
  let nearest = { name: options.branch ?? defaultBranch, versionConstraint: '*' };
  let least = Number.POSITIVE_INFINITY;
  for (const branch of options.branch === undefined ? listed : []) {
    const ahead = (await checkout.forkPoint(branch.name))?.ahead ?? Number.MAX_SAFE_INTEGER;
    if (ahead < least || (ahead === least && branch.name === defaultBranch)) [nearest, least] = [branch, ahead];
  }
  return nearest;
}

async function imagineMerge(inquiry: Inquiry, { repository, agent }: Setting): Promise<Event> {
  const { checkout, options, assumptions } = inquiry;
  const { branch } = agent;
  const fork = await checkout.forkPoint(branch);
  const number = options.number ?? (await unusedNumber(inquiry));
  const pullRequest: PullRequest = {
    repository,
    number,
    title: options.title ?? (fork?.ahead ? await checkout.lastSubject() : undefined) ?? 'An example change',
    description: '',
    author: options.author ?? NOBODY,
    labels: options.label,
    url: `${repository.htmlUrl}/pull/${number}`,
    base: branch,
    merge: { commit: SQUASH, at: new Date().toISOString() },
  };
  const stated = options.modified.map((path) => posix.normalize(path));
  const paths = stated.length > 0 || !fork ? stated : await checkout.changedSince(fork.commit);
  const assumeChanges = (): void => {
    if (stated.length > 0) return;
    const source = fork
      ? `what the checkout has changed since it left ${branch}`
      : `nothing, for want of ${branch} to compare with`;
    assumptions.add(`The pull request changes ${source}. To say otherwise, use --modified.`);
  };
  const inGit = lookupsInGit(inquiry);
  return {
    isUntitled: options.title === undefined,
    workload: pullRequestWorkload('pull_request_merged', { repository, branch }, pullRequest, 'plan'),
    lookups: {
      ...inGit,
      async changedPaths(asked) {
        if (asked.merge?.commit !== SQUASH) return inGit.changedPaths(asked);
        assumeChanges();
        return paths;
      },
    },
    async changeTo(path) {
      if (!paths.includes(path)) return undefined;
      assumeChanges();
      const after = (await checkout.files.find(path))?.bytes;
      const before = fork ? await checkout.readAt(fork.commit, path) : after;
      // The user's word counts even where no difference shows.
      return after && (stated.length > 0 || !areSame(before, after)) ? { before, after } : undefined;
    },
  };
}

/** A pull request that the changelog or a commit names would be taken for one that is already merged. */
async function unusedNumber({ checkout, config }: Inquiry): Promise<number> {
  const changelog = await checkout.files.find(releaseSettings(config).changelogFile).catch(() => undefined);
  const listed = [
    ...(changelog ? decodeText(changelog.bytes).text : '').matchAll(/\/pull\/(\d{1,9})\b/g),
    ...(await checkout.recentSubjects()).matchAll(/#(\d{1,9})\b/g),
  ];
  return listed.reduce((highest, [, number]) => Math.max(highest, Number(number)), 0) + 1;
}

async function imaginePromotion(inquiry: Inquiry, { repository, agent }: Setting, requested: string): Promise<Event> {
  const { checkout, config, options, assumptions } = inquiry;
  const { channels, bumpsVersions, tagFormat } = summarizeConfig(config);
  const { kind, ...move } = planMove(channels, requested);
  let version: string | undefined = move.promotable;
  if (kind === 'channel') {
    version =
      move.sourceChannel === FIRST_CHANNEL
        ? await currentVersion({ config, files: checkout.files, past: inquiry.past })
        : undefined;
    assumptions.add(`${move.sourceChannel} holds ${version ?? 'no version'}: only the server knows.`);
  } else {
    requireVersion(version, channels);
    const tag = tagName(tagFormat, version);
    if (bumpsVersions && !(await checkout.tags()).has(tag)) {
      assumptions.add(`The tag ${tag} exists, though not in this checkout. Without it the promotion must be forced.`);
    }
  }
  const promotion = { ...move, version, promoter: options.author ?? NOBODY, forced: false };
  return {
    workload: promotionWorkload({ repository, branch: agent.branch }, promotion, 'plan'),
    lookups: lookupsInGit(inquiry),
  };
}
