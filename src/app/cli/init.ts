import { mkdir, readFile, realpath, stat, writeFile } from 'node:fs/promises';
import { dirname, join, posix, resolve } from 'node:path';
import type { Files } from '../../actions/action.ts';
import { loadProjectConfig } from '../../actions/catalog.ts';
import { type History, readHistory } from '../../actions/setup/history.ts';
import { listsOf } from '../../actions/setup/import/report.ts';
import { describeVersion, planSetup, type Setup } from '../../actions/setup/index.ts';
import { releaseSettings } from '../../config/components.ts';
import type { Config } from '../../config/schema.ts';
import { SettingsError } from '../../config/settings/environment.ts';
import { bumps, viaOf } from '../../config/via.ts';
import { failedSummary, quickSummary } from '../../engine/backtest/summary.ts';
import { during } from '../../lib/progress.ts';
import { harmless } from '../../lib/text.ts';
import { readsMerges } from '../../release/changes/levels.ts';
import { isCopied } from '../../release/manifests/index.ts';
import { GitError, git } from '../../services/git/command.ts';
import { RELEASE_WORKFLOW } from '../github-action/workflows.ts';
import { withTrial } from './backtest.ts';
import { planWorkflows, requireFitFlags, type WorkflowFlags } from './init-workflows.ts';
import { LocalCheckout } from './plan/checkout.ts';
import { walk } from './walk.ts';

interface Directory {
  root: string;
  files: Omit<Files, 'containing'>;
  history: History;
}

export async function init(directory: string | undefined, options: WorkflowFlags): Promise<void> {
  requireFitFlags(options);
  const { root, files, history } = await during('Reading the history', () => openDirectory(directory));
  const planned = await during('Working out a config', () => planSetup(files, history));
  // The config comes last, so that a run that is cut short can be repeated with the same result.
  for (const { path, bytes } of planned.files.toReversed()) await files.write(path, bytes);
  const workflows = await planWorkflows(root, files, options);
  for (const { path, bytes } of workflows.files) await files.write(path, bytes);
  const setup = {
    ...planned,
    files: [...planned.files, ...workflows.files],
    notes: [...planned.notes, ...workflows.notes],
  };
  const summary = setup.bumpFrom && history.tags.length > 0 ? await tryOut(root).catch(failedSummary) : undefined;
  if (options.json) return console.log(JSON.stringify(toJson(setup, summary), null, 2));
  const loaded = await loadProjectConfig(files.read, { compat: 'default' });
  console.log(describe(setup, loaded.state === 'loaded' ? loaded.config : undefined, summary));
}

async function tryOut(root: string): Promise<string | undefined> {
  const checkout = await LocalCheckout.open(root);
  return checkout.files.root === (await realpath(root)) ? withTrial(checkout, quickSummary) : undefined;
}

function toJson(
  { ecosystem, version, hasComponents, files, notes, imported }: Setup,
  summary: string | undefined,
): object {
  return {
    ...{ ecosystem: ecosystem ?? null, version: hasComponents ? null : version, notes },
    files: files.map(({ path, isNew }) => ({ path, change: isNew ? 'created' : 'updated' })),
    imported: imported
      ? { tool: imported.tool, carried: imported.carried, not_carried: imported.notCarried, remove: imported.remove }
      : null,
    backtest: summary ?? null,
  };
}

function describe(setup: Setup, config: Config | undefined, summary: string | undefined): string {
  const { ecosystem, files, notes, imported } = setup;
  if (files.length === 0)
    return ['Nothing was changed.', ...(notes.length > 0 ? notes : ['It is set up already.'])].join(' ');
  const lists = imported ? listsOf(imported) : [];
  return [
    ecosystem ? `${describeVersion(setup)} The ecosystem is ${ecosystem}.` : describeVersion(setup),
    files.map(({ path, isNew }) => (isNew ? `  Created ${path}` : `  Added the markers to ${path}`)).join('\n'),
    ...lists.map(({ heading, items }) => [`${heading}:`, ...items.map((item) => `  - ${harmless(item)}`)].join('\n')),
    ...notes.map(harmless),
    ...(config ? [nextSteps(setup, config)] : []),
    ...(summary ? [`${summary} To see each, run expeditor backtest.`] : []),
  ].join('\n\n');
}

function nextSteps({ files }: Setup, config: Config): string {
  const start = files.some(({ path }) => path === RELEASE_WORKFLOW)
    ? 'Push them. The workflow Release runs after each push.'
    : 'Run expeditor release in a CI job after each push, or install your Expeditor GitHub App on the repository.\n' +
      '     For GitHub Actions, expeditor init --workflow writes the job.';
  const goingLive = `  2. Commit these files to the default branch.\n  3. ${start}`;
  const { bump } = releaseSettings(config);
  const bumpsOn = (event: string): boolean =>
    config.subscriptions.some((each) => each.pattern.startsWith(event) && bumps(each));
  if (!bumpsOn('pull_request_merged') || !readsMerges(bump)) {
    const command = bumpsOn('branch_updated') ? 'expeditor plan' : 'expeditor plan --now';
    return `Next:\n  1. See what is due now:  ${command}\n${goingLive}`;
  }
  const title = bump.from === 'labels' ? 'Fix a bug' : 'fix: a bug';
  const steps = `Next:\n  1. See what a merge would do:  expeditor plan --title "${title}"\n${goingLive}`;
  const releasesEach = bump.from === 'labels' && viaOf(config) === 'push';
  return releasesEach ? `${steps}\n     From then on, each merged pull request is released.` : steps;
}

/** The directory to set up, by default the root of the checkout that we are in. It need not be a checkout yet. */
async function openDirectory(typed: string | undefined): Promise<Directory> {
  const root = resolve(typed ?? (await askGit('.', 'rev-parse', '--show-toplevel')) ?? '.');
  if (!(await stat(root).catch(() => undefined))?.isDirectory()) {
    throw new SettingsError(`${typed} is not a directory. Give the path of a repository.`);
  }
  const files: Directory['files'] = {
    read: (path) => readFile(join(root, path)).catch(unlessAbsent),
    async write(path, bytes) {
      await mkdir(dirname(join(root, path)), { recursive: true });
      await writeFile(join(root, path), bytes);
    },
    async list() {
      const listed = await askGit(root, 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
      return listed ? listed.split('\0').filter(Boolean) : walk(root, isForeign);
    },
  };
  const branch = (await askGit(root, 'branch', '--show-current')) || undefined;
  return { root, files, history: await readHistory((...args) => askGit(root, ...args), 'HEAD', branch) };
}

/** Nothing where there is no checkout, or no commit yet. */
function askGit(directory: string, ...args: string[]): Promise<string | undefined> {
  return git(args, { cwd: resolve(directory) }).catch((error: unknown) => {
    if (error instanceof GitError) return undefined;
    throw error;
  });
}

function isForeign(path: string): boolean {
  return path.endsWith('/') && (posix.basename(path) === '.git' || isCopied(path));
}

function unlessAbsent(error: NodeJS.ErrnoException): undefined {
  if (error.code === 'ENOENT' || error.code === 'ENOTDIR' || error.code === 'EISDIR') return undefined;
  throw error;
}
