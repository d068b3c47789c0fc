import { changelogSettings, versionIn } from '../../actions/release-files.ts';
import { isScript } from '../../actions/steps.ts';
import { readIfFit } from '../../config/read-if-fit.ts';
import type { Config } from '../../config/schema.ts';
import type { Branch } from '../../features/projects/branch.ts';
import { decodeText } from '../../lib/text-file.ts';
import { findListing } from '../../release/changelog/index.ts';
import type { Step } from '../../release/runs/run.ts';
import type { Run } from '../../store/runs.ts';
import { findScriptCommits, mergesInto } from '../history.ts';
import type { RunRecord } from './record.ts';
import type { Stage } from './stage.ts';

// A script may push the run's bump itself. That version is then owed its tag, and must not be bumped again.

/** A script may also push, or pull, commits that leave the bump behind in its checkout. */
export async function isBumpPushed({ record: { run, turn }, workspace, config }: Stage): Promise<boolean> {
  if (!run.base || workspace.base === run.base) return false;
  const file = config.github.version_file;
  return (await versionAt(turn.branch, workspace.base, file)) !== (await versionAt(turn.branch, run.base, file));
}

/** Whether a script failed or was cut off after the bump. What it pushed was then not read from its checkout. */
export function hasUnreadScript({ steps }: Run): boolean {
  const bump = steps.findIndex(({ action, state }) => action === 'built_in:bump_version' && state === 'succeeded');
  const isUnread = (step: Step): boolean =>
    isScript(step) && step.phase === 'pre-commit' && (step.state === 'failed' || step.state === 'running');
  return bump >= 0 && steps.slice(bump).some(isUnread);
}

/** Asks the branch instead, by the config that the script ran under. The tip's may be broken by now. */
export async function notePushedBump({ run, turn: { branch } }: RunRecord): Promise<void> {
  if (!run.base) return;
  const earlier = (await branch.clone.objects.read(run.base)) && (await branch.loadConfig(run.base));
  const { config } = earlier?.state === 'loaded' ? earlier : await branch.requireConfig(await branch.tip());
  const file = config.github.version_file;
  for (const commit of await findScriptCommits(branch, run.base)) {
    const [parent] = commit.parents;
    if (!parent) continue;
    const version = await versionAt(branch, commit.id, file);
    if (version && version !== (await versionAt(branch, parent, file))) run.version = version;
  }
  // A script may commit under a name of its own. But nobody else lists the run's merge under a new version.
  const version = await versionAt(branch, await branch.tip(), file);
  if (!version || version === (await versionAt(branch, run.base, file))) return;
  if (await isListedUnder(branch, run, config, version)) run.version = version;
}

async function isListedUnder(branch: Branch, { workload }: Run, config: Config, version: string): Promise<boolean> {
  const settings = changelogSettings({ config, repository: branch.repository });
  const bytes = await readIfFit(branch.filesAt(await branch.tip()), settings.file);
  const text = bytes ? decodeText(bytes).text : '';
  return mergesInto(branch, workload).some(({ number }) => findListing(text, number, settings)?.version === version);
}

async function versionAt(branch: Branch, commit: string, file: string): Promise<string | undefined> {
  return versionIn(file, await readIfFit(branch.filesAt(commit), file));
}
