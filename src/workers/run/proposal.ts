import { type Outcome, skipped } from '../../actions/action.ts';
import { LastingFault } from '../../lib/faults.ts';
import { decodeText } from '../../lib/text-file.ts';
import { isBotCommit } from '../../release/repositories/commit-message.ts';
import { proposalBranch } from '../../release/repositories/proposal-branch.ts';
import { renderTemplate } from '../../release/workloads/mustache.ts';
import type { Subscription } from '../../release/workloads/subscription.ts';
import { fillTemplate } from '../../release/workloads/template.ts';
import type { LoggedCommit } from '../../services/git/commits.ts';
import { diffTrees } from '../../services/git/objects.ts';
import { saveProposal } from '../../store/journal/proposals.ts';
import { getRepository } from '../../store/repositories.ts';
import { findBotCommits } from '../history.ts';
import { parentOf, pushRunCommit, subjectOf } from './commit.ts';
import { keepDiff } from './diff.ts';
import type { Stage } from './stage.ts';

// A subscription with `pull_request` proposes its changes instead of pushing them to the release branch.

type Options = NonNullable<Subscription['pullRequest']>;

export interface Proposal {
  options: Options;
  branch: string;
  /** The branch's tip, if it exists. */
  tip: string | undefined;
  /** A pull request from the branch is open, and this run adds to it. */
  isOpen: boolean;
  /** An earlier attempt of this run has pushed its commit, so only the pull request is left to do. */
  isPushed: boolean;
  /** The files before this run's first step. */
  startTree: string;
}

/** While the pull request is open, the run starts from the changes that it already holds, so that none is lost. */
export async function beginProposal(stage: Stage, options: Options): Promise<Proposal> {
  const { record, workspace } = stage;
  const { clone, github, name: base } = record.turn.branch;
  const branch = proposalBranch(options.branch, base, record.run.subscription ?? '', record.variables);
  const tip = await clone.fetch(branch);
  const commits = tip ? await clone.log([tip, `^${workspace.base}`]) : [];
  const isOpen = tip !== undefined && (await github.findOpenPullRequest({ head: branch, base })) !== undefined;
  await requireOwnBranch(stage, branch, commits, isOpen);
  const own =
    tip &&
    (await findBotCommits(record.turn.branch, tip, record.run, 'proposal')).find(
      ({ trailers }) => trailers.subscription === record.run.subscription,
    );
  if (own) stage.subject = own.message.split('\n')[0];
  else if (tip && isOpen) await carryOver(stage, branch, tip);
  return { options, branch, tip, isOpen, isPushed: Boolean(own), startTree: await workspace.tree() };
}

export async function propose(stage: Stage, proposal: Proposal): Promise<Outcome> {
  const { record, workspace } = stage;
  const { github, name: base } = record.turn.branch;
  if (!proposal.isPushed && (await workspace.tree()) === proposal.startTree) {
    record.run.committed = true;
    return skipped('Nothing changed.');
  }
  const text = await describe(stage, proposal.options);
  if (!proposal.isPushed) await pushProposal(stage, proposal);
  const { number, url, created } = await github.ensurePullRequest({ head: proposal.branch, base, ...text });
  record.run.committed = true;
  record.withNextSave((sql) => saveProposal(sql, record.run.id, number));
  return {
    state: 'succeeded',
    reason: `${created ? 'Opened' : 'Updated'} pull request #${number} from ${proposal.branch}: ${url}`,
  };
}

async function pushProposal(stage: Stage, proposal: Proposal): Promise<void> {
  const { branch, tip, isOpen } = proposal;
  if (tip && !isOpen) await stage.record.turn.branch.github.deleteBranch(branch);
  const base = tip && isOpen ? await mergeReleaseBranch(stage, proposal, tip) : '';
  await pushRunCommit(stage, { purpose: 'proposal', branch, base, parents: [base || parentOf(stage)] });
  await keepDiff(stage.record, proposal.startTree, await stage.workspace.tree());
}

/**
 * Brings the branch up to date, so that the pull request shows only what is proposed, and returns its tip. The run's
 * changes stay out of this commit, because a pull request that is merged by rebase loses its merge commits.
 */
async function mergeReleaseBranch(stage: Stage, { branch, startTree }: Proposal, tip: string): Promise<string> {
  const { clone, name } = stage.record.turn.branch;
  const { base } = stage.workspace;
  if (await clone.isAncestor(base, tip)) return tip;
  const instead = { tree: startTree, message: `Merge ${name} into ${branch}\n\n` };
  return pushRunCommit(stage, { purpose: 'proposal', branch, base: tip, parents: [tip, base], instead });
}

/** The branch's name may come from a title, so it must never be let name a branch that people work on. */
async function requireOwnBranch(
  { record }: Stage,
  branch: string,
  commits: LoggedCommit[],
  isOpen: boolean,
): Promise<void> {
  const { services, project } = record.turn;
  const { repository, scan } = await getRepository(services.database, project.repository.id);
  const isReleased = [repository.defaultBranch, ...scan.releaseBranches.map(({ name }) => name)].includes(branch);
  const isBots = (commit: LoggedCommit): boolean => isBotCommit(commit, 'proposal');
  // People may add to an open pull request. Without one the branch is made anew, which must cost nobody a commit.
  if (!isReleased && (isOpen ? commits.some(isBots) : commits.every(isBots))) return;
  const remedy = isReleased ? 'Choose another pull_request.branch' : 'Delete it, or choose another pull_request.branch';
  throw new LastingFault(`The branch ${branch} is not Expeditor's own. ${remedy}, then retry the run.`);
}

async function carryOver({ record, workspace }: Stage, branch: string, tip: string): Promise<void> {
  const { clone } = record.turn.branch;
  const fork = await clone.git(['merge-base', workspace.base, tip]);
  if ((await clone.changedPaths([fork, tip])).some((path) => path.startsWith('.expeditor/'))) {
    throw new LastingFault(
      `${branch} changes .expeditor/, and unmerged scripts are not run. Merge or close its pull request, then retry the run.`,
    );
  }
  const patch = await diffTrees(clone, fork, tip);
  if (patch.length > 0 && !(await workspace.apply(patch))) {
    record.log.line(`The changes on ${branch} conflict with the release branch, so this run's changes replace them.`);
  }
}

async function describe(stage: Stage, { title, description }: Options): Promise<{ title: string; body: string }> {
  const { variables, run } = stage.record;
  const path = description && fillTemplate(description, variables);
  const template = path && (await stage.workspace.read(path));
  if (path && !template)
    throw new LastingFault(`The template ${path} does not exist. Add it, or correct pull_request.description.`);
  return {
    title: title ? fillTemplate(title, variables) : subjectOf(stage),
    body: template ? renderTemplate(decodeText(template).text, variables) : `Made by Expeditor's run ${run.id}.`,
  };
}
