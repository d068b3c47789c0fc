import { basename } from 'node:path';
import { loadProjectConfig } from '../../actions/catalog.ts';
import type { ReadableFiles } from '../../actions/setup/detect.ts';
import { newFile } from '../../actions/setup/files.ts';
import type { Setup } from '../../actions/setup/index.ts';
import type { Config } from '../../config/schema.ts';
import { SettingsError } from '../../config/settings/environment.ts';
import { viaOf } from '../../config/via.ts';
import { CONFIG_CHECK } from '../../release/repositories/check.ts';
import {
  CHECK_WORKFLOW,
  neverLatest,
  opensPullRequests,
  RELEASE_WORKFLOW,
  releaseSchedules,
  trustingRegistries,
  workflowsFor,
} from '../github-action/workflows.ts';
import { atTerminal } from './change/questions.ts';
import { LocalCheckout } from './plan/checkout.ts';

/** Expeditor has no public address. Nobody can register an account with an underscore, so this runs no stranger's code. */
const NO_OWNER = 'YOUR_ORG';
/** A copy may have no release tag, so the manual has its owner bundle the Action on this branch. */
const PLACEHOLDER = `${NO_OWNER}/expeditor@action`;

const USES = /^(?:[\w.-]+\/[\w./-]+@\w[\w./+-]*|\.\/[\w./-]*)$/;

export interface WorkflowFlags {
  /** Absent if neither --workflow nor --no-workflow is given. */
  workflow?: boolean;
  uses?: string;
  json?: boolean;
}

export function requireFitFlags({ workflow, uses }: WorkflowFlags): void {
  if (uses === undefined) return;
  if (workflow === false) throw new SettingsError('Give either --uses or --no-workflow, not both.');
  if (!USES.test(uses))
    throw new SettingsError('--uses must be OWNER/NAME@REF, or a path that starts with ./ as in a workflow.');
}

/** The workflows that run the Action for the config that `files` has, if they are wanted. None is ever overwritten. */
export async function planWorkflows(
  root: string,
  files: ReadableFiles,
  flags: WorkflowFlags,
): Promise<Pick<Setup, 'files' | 'notes'>> {
  const isAsked = flags.workflow ?? (flags.uses === undefined ? undefined : true);
  const loaded = await loadProjectConfig(files.read, { compat: 'default' });
  const refuse = (why: string): Pick<Setup, 'files' | 'notes'> => ({ files: [], notes: isAsked ? [why] : [] });
  if (loaded.state !== 'loaded') return refuse('No workflow was written, since the config does not load.');
  if (await files.read(RELEASE_WORKFLOW)) return refuse(whyKept(flags));
  if (!(isAsked ?? (await isWanted(flags)))) return { files: [], notes: [] };

  const { config } = loaded;
  const listed = config.release_branches.map(({ name }) => name);
  const branches = listed.length > 0 ? listed : [await (await LocalCheckout.open(root)).defaultBranch()];
  const uses = flags.uses ?? PLACEHOLDER;
  const lacking = [];
  for (const [path, text] of Object.entries(await workflowsFor(config, { uses, branches, files })))
    if (!(await files.read(path))) lacking.push(newFile(path, text));
  return { files: lacking, notes: notesOn(config, uses) };
}

async function isWanted({ json }: WorkflowFlags): Promise<boolean> {
  if (json || !process.stdin.isTTY || !process.stderr.isTTY) return false;
  let answer: string | undefined;
  await atTerminal(async (prompt) => {
    answer = await prompt('Write the GitHub Actions workflows that release with no server? [y/N] ');
  });
  return /^y(?:es)?$/i.test(answer?.trim() ?? '');
}

function whyKept({ uses }: WorkflowFlags): string {
  const both = `${RELEASE_WORKFLOW} and ${CHECK_WORKFLOW}`;
  const remedy = uses ? `To use ${uses}, edit "uses:" in ${both}.` : `To have ${both} written anew, delete them.`;
  return `The release workflow is there already. ${remedy}`;
}

function notesOn(config: Config, uses: string): string[] {
  return [
    uses.startsWith(`${NO_OWNER}/`) &&
      `The workflows use ${uses}, which is a placeholder. Replace it with the repository that holds your copy of Expeditor, and the branch or tag that has the bundled Action.`,
    opensPullRequests(config) &&
      'Turn on "Allow GitHub Actions to create and approve pull requests", under Settings, Actions, General, Workflow permissions.',
    "What GITHUB_TOKEN pushes or opens starts no other workflow, so a release's tag starts none, and a pull request that it opens is tested only if a person approves the run. If you need that, give the release step the app-id and private-key of a GitHub App.",
    viaOf(config) === 'pull_request' &&
      `Require the check "${CONFIG_CHECK}", from any source, so that a release pull request cannot be merged while it is behind. The release job posts it there itself. After you commit to that pull request, run the workflow Release by hand.`,
    ...trustingRegistries(config).map(
      ({ site, token }) =>
        `On ${site}, add the workflow ${basename(RELEASE_WORKFLOW)} as a trusted publisher of each package. Or put ${token} in the release step's env.`,
    ),
    ...neverLatest(config),
    ...releaseSchedules(config).left.map(
      ({ name }) => `GitHub cannot read the cron line of the schedule ${name}. Add one to ${RELEASE_WORKFLOW}.`,
    ),
  ].filter((note) => note !== false);
}
