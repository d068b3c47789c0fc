import { readHistory } from '../../actions/setup/history.ts';
import { listsOf } from '../../actions/setup/import/report.ts';
import {
  describeVersion,
  MINOR_LABEL,
  planSetup,
  type ReadableFiles,
  type Setup,
  SKIP_LABEL,
} from '../../actions/setup/index.ts';
import { pushesToBranch } from '../../actions/steps.ts';
import { failedSummary, quickSummary } from '../../engine/backtest/summary.ts';
import { LastingFault } from '../../lib/faults.ts';
import { Refusal } from '../../release/channels/channels.ts';
import { warningOf } from '../../release/repositories/protection.ts';
import type { PullRequest } from '../../release/repositories/pull-request.ts';
import { type Repository, whyReadOnly } from '../../release/repositories/repository.ts';
import type { Clone } from '../../services/git/clone.ts';
import { GitError } from '../../services/git/command.ts';
import { listFiles, readFile, type TreeFile, treeOf } from '../../services/git/objects.ts';
import { BranchMoved } from '../../services/git/push.ts';
import { writeTree } from '../../services/git/writing.ts';
import type { EnsuredPullRequest } from '../../services/github/pull-requests.ts';
import { saveConfigProposal } from '../../store/repositories.ts';
import { code, plain } from '../notifications/markdown.ts';
import { type ConfigServices, requireGitHub, type Services } from '../server/services.ts';
import { Branch } from './branch.ts';

// A pull request with what `expeditor init` would write.

const HEAD = 'expeditor/set-up';
const TITLE = 'Release with Expeditor';
const MESSAGE = `${TITLE}\n\nAdds what "expeditor init" writes.\n`;

/** GitHub refuses a description of more than 65,536 characters. */
const MOST_ITEMS = 40;

/** By repository. A second click joins the first. */
const underWay = new Map<number, Promise<boolean>>();

export function findConfigProposal(services: ConfigServices, repository: Repository): Promise<PullRequest | undefined> {
  const github = requireGitHub(services).repository(repository);
  return github.findOpenPullRequest({ head: HEAD, base: repository.defaultBranch });
}

/** One that is open is left as it is, with whatever people have added to it. False if there is a config already. */
export function proposeConfig(services: Services, repository: Repository, asker: string): Promise<boolean> {
  const work =
    underWay.get(repository.id) ?? ensure(services, repository, asker).finally(() => underWay.delete(repository.id));
  underWay.set(repository.id, work);
  return work;
}

export function whyEmpty({ fullName, defaultBranch }: Repository): string {
  return `${fullName} is empty, and a pull request needs a branch to go into. Push a first commit to ${defaultBranch}.`;
}

async function ensure(services: Services, repository: Repository, asker: string): Promise<boolean> {
  const obstacle = whyReadOnly(repository);
  if (obstacle) throw new Refusal('archived', obstacle);
  const proposal = (await findConfigProposal(services, repository)) ?? (await propose(services, repository, asker));
  await saveConfigProposal(services.database, repository.id, proposal);
  return proposal !== undefined;
}

async function propose(
  services: Services,
  repository: Repository,
  asker: string,
): Promise<EnsuredPullRequest | undefined> {
  const branch = new Branch(services, { repository, branch: repository.defaultBranch });
  const { clone } = branch;
  const tip = await branch.fetchTip();
  if (!tip) throw new Refusal('empty', whyEmpty(repository));
  if ((await branch.loadConfig(tip)).state !== 'absent') return undefined;
  const history = await readHistory((...args) => askGit(clone, args), tip, branch.name);
  const files: ReadableFiles = { read: branch.filesAt(tip), list: () => listFiles(clone, tip) };
  const setup = await planSetup(files, history).catch((fault: unknown) => {
    throw fault instanceof LastingFault ? new Refusal('cannot_import', fault.message) : fault;
  });
  const tree = await treeWith(clone, tip, setup);
  await pushOnce(branch, tip, tree);
  const summary = await tryOut(branch, repository, tip, tree).catch(failedSummary);
  const warnings = await protectionWarnings(branch, tree);
  return branch.github.ensurePullRequest({
    head: HEAD,
    base: branch.name,
    title: TITLE,
    body: [...warnings, describe(setup, summary, asker)].join('\n\n'),
  });
}

function askGit(clone: Clone, args: string[]): Promise<string | undefined> {
  return clone.git(args).catch((error: unknown) => {
    // That is how it says that there are no tags.
    if (error instanceof GitError && error.status === 1) return undefined;
    throw error;
  });
}

/** The merge of this very pull request may be the first release, so the team has to know before it. */
async function protectionWarnings(branch: Branch, tree: string): Promise<string[]> {
  const loaded = await branch.loadConfig(tree);
  if (loaded.state !== 'loaded' || !pushesToBranch(loaded.config)) return [];
  const obstacles = await branch.github.obstacles(branch.name, { isSigned: false });
  return [...new Set(obstacles.map((obstacle) => warningOf(obstacle, branch.name, code)))];
}

/** Replays the branch's last releases under the config in `tree`. */
async function tryOut(branch: Branch, repository: Repository, tip: string, tree: string): Promise<string | undefined> {
  const { clone: git, name } = branch;
  const { config } = await branch.requireConfig(tree);
  const agent = { repository: repository.fullName, branch: name, versionConstraint: '*' };
  const files = { read: branch.filesAt(tree), list: () => listFiles(git, tree) };
  return quickSummary({ git, tip, config, repository, agent, files });
}

/** A file that exists keeps its mode, and a link is written through. */
async function treeWith(clone: Clone, tip: string, { files }: Setup): Promise<string> {
  const written: TreeFile[] = [];
  for (const { path, bytes } of files)
    written.push({ path, mode: '100644', ...(await readFile(clone, tip, path)), bytes: Buffer.from(bytes) });
  return writeTree(clone, await treeOf(clone, tip), written);
}

/** The branch may be left from a pull request that was closed, or that a crash kept from being opened. */
async function pushOnce({ clone, github }: Branch, tip: string, tree: string): Promise<void> {
  const left = await clone.fetch(HEAD);
  if (left) {
    if ((await treeOf(clone, left)) === tree) return;
    const commits = await clone.log([left, `^${tip}`]);
    if (commits.some(({ message }) => message.trim() !== MESSAGE.trim())) {
      throw new Refusal(
        'branch_taken',
        `The branch ${HEAD} holds commits that are not Expeditor's. Open a pull request from it, or delete it.`,
      );
    }
    await github.deleteBranch(HEAD);
  }
  // GitHub signs it, so that a rule which asks for signatures does not bar the merge.
  const commit = await github.signCommit(clone, { tree, parents: [tip], message: MESSAGE });
  await github.pushSigned({ branch: { name: HEAD, from: '', to: commit }, tags: [] }).catch((fault) => {
    // Another process got there first.
    if (!(fault instanceof BranchMoved)) throw fault;
  });
}

function describe(setup: Setup, summary: string | undefined, asker: string): string {
  const { hasComponents, files, notes, imported, bumpFrom } = setup;
  const lists = imported ? listsOf(imported) : [];
  const labels = `A merge raises the patch number. The label ${code(MINOR_LABEL)} asks for more, and ${code(SKIP_LABEL)} for nothing.`;
  return [
    bumpFrom === 'labels'
      ? `Once this is merged, each merged pull request becomes a version, a changelog line and a tag.${hasComponents ? '' : ' **This one is the first.**'}`
      : `Once this is merged, Expeditor releases whatever your ${bumpFrom} ask for.`,
    describeVersion(setup, code),
    files.map(({ path, isNew }) => `- ${isNew ? 'Creates' : 'Adds the markers to'} ${code(path)}`).join('\n'),
    ...lists.map(({ heading, items }) =>
      [
        `### ${heading}`,
        ...items.slice(0, MOST_ITEMS).map((item) => `- ${plain(item)}`),
        ...(items.length > MOST_ITEMS ? [`- ${items.length - MOST_ITEMS} more, which \`expeditor init\` prints`] : []),
      ].join('\n'),
    ),
    ...notes.map(plain),
    ...(bumpFrom === 'labels' ? [labels] : []),
    `Asked for by ${code(asker)} on Expeditor's dashboard.`,
    ...(summary ? [`**${plain(summary)}** To see each, run \`expeditor backtest\` on this branch.`] : []),
  ].join('\n\n');
}
