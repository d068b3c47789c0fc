import { changelogSettings } from '../actions/releasing/release-files.ts';
import { componentsOf } from '../config/components.ts';
import { readIfFit } from '../config/read-if-fit.ts';
import type { Config } from '../config/schema.ts';
import { LastingFault } from '../lib/faults.ts';
import { decodeText } from '../lib/text-file.ts';
import { findListing } from '../release/changelog/listing.ts';
import type { Component } from '../release/component.ts';
import { isPlain } from '../release/manifests/version-file.ts';
import type { ComponentState, MergeFacts, ReleasePlan } from '../release/plan.ts';
import { planRelease, toChange } from '../release/plan.ts';
import { isBotCommit, readTrailers } from '../release/repositories/commit-message.ts';
import type { MergedPullRequest, PullRequest } from '../release/repositories/pull-request.ts';
import { tagName } from '../release/versions/tag.ts';
import type { VersionFile, VersionSetByMerge } from '../release/versions/version-file.ts';
import { FIT_VERSION, versionFileOf, versionIn } from '../release/versions/version-file.ts';
import type { Execution } from './execution.ts';
import { gatherLine } from './gather-line.ts';
import type { OwnCommit } from './own-commits.ts';
import type { FileChange, Workspace } from './ports.ts';
import { findPushedByRun } from './script-pushes.ts';

/** Gathers from git what a plan depends on, and has `planRelease` decide. One serves one attempt of a run. */
export class Planner {
  readonly #execution: Execution;
  readonly #config: Config;
  readonly #workspace: Workspace;
  /** What other subscriptions have committed for the workload. */
  readonly #made: OwnCommit[];
  /** What the attempt before this one planned. */
  readonly #earlier: ReleasePlan | null;
  readonly #mergeFacts = new Map<string, MergeFacts>();
  #latest: { inputs: string; plan: ReleasePlan } | undefined;

  constructor(execution: Execution, config: Config, workspace: Workspace, made: OwnCommit[]) {
    this.#execution = execution;
    this.#config = config;
    this.#workspace = workspace;
    this.#made = made;
    this.#earlier = execution.run.plan;
  }

  /**
   * The plan is made before the first step. The bump asks for it again, and gets a new one only if a script before it
   * has changed a version file, or if another bump than the expected one runs.
   */
  async plan(pullRequests: PullRequest[]): Promise<ReleasePlan> {
    const { run, ports } = this.#execution;
    const components = componentsOf(this.#config, ports.repository);
    const files = await Promise.all(
      components.map(async (component) => ({ component, file: await this.#versionFile(component) })),
    );
    const inputs = JSON.stringify([files.map(({ file }) => file), pullRequests.map(({ url }) => url)]);
    if (this.#latest?.inputs === inputs) return this.#latest.plan;

    const states = new Map<string, ComponentState>();
    for (const { component, file } of files) {
      states.set(component.path, await this.#gather(component, file, pullRequests));
    }
    // A later attempt has to search for the script's push from the same commit again.
    const isPushed = [...states.values()].some(({ pushed }) => pushed);
    const base = isPushed && this.#earlier ? this.#earlier.base : this.#workspace.base;
    run.plan = planRelease(base, components, states);
    this.#latest = { inputs, plan: run.plan };
    return run.plan;
  }

  async mergeFacts(component: Component): Promise<MergeFacts> {
    const facts = this.#mergeFacts.get(component.path) ?? {
      releasedAs: this.#execution.merges[0] && this.#made.find(({ trailers }) => trailers.version)?.trailers.version,
      setByMerge: await this.#setByMerge(component),
    };
    this.#mergeFacts.set(component.path, facts);
    return facts;
  }

  async #gather(component: Component, file: VersionFile, pullRequests: PullRequest[]): Promise<ComponentState> {
    return {
      ...(await this.mergeFacts(component)),
      file,
      pullRequests,
      changes: this.#execution.merges.map(toChange),
      line: await gatherLine(this.#execution, this.#config, component, {
        file,
        read: (path) => this.#workspace.read(path),
      }),
      listed: await this.#listed(component, pullRequests),
      setLater: await this.#setLater(component),
      pushed: this.#earlier ? await findPushedByRun(this.#execution, this.#earlier, component, file) : undefined,
    };
  }

  /** A file that cannot be read, such as a link out of the repository, fails the bump and not the whole run. */
  async #versionFile({ versionFile: path }: Component): Promise<VersionFile> {
    try {
      return versionFileOf(path, await this.#workspace.read(path));
    } catch (fault) {
      if (fault instanceof LastingFault) return { path, version: undefined, problem: fault.message };
      throw fault;
    }
  }

  async #setByMerge({ versionFile: path, tagFormat }: Component): Promise<VersionSetByMerge | undefined> {
    const { merges, ports } = this.#execution;
    // A manifest is edited for many reasons, but a plain version file for only one.
    const settings = (await this.#edits(merges, path)).filter((edit) => edit.isPlain || edit.from !== edit.to);
    const last = settings.at(-1);
    if (last?.to === undefined) return undefined;
    const later = await ports.git.since(merges.at(-1)?.merge.commit ?? '');
    return {
      version: last.to,
      previous: settings[0]?.from,
      isNewFile: last.isNewFile,
      isTagged: (await ports.git.tag(tagName(tagFormat, last.to))) !== undefined,
      isOvertaken: later.some((commit) => isBotCommit(commit) && readTrailers(commit.message)?.version),
    };
  }

  async #setLater({ versionFile: path }: Component): Promise<string | undefined> {
    const { git, journal } = this.#execution.ports;
    const own = this.#execution.merges.at(-1)?.merge.commit;
    if (!own || (await git.since(own, path)).every((commit) => isBotCommit(commit))) return undefined;
    const pending = await journal.pendingMerges();
    const later = (await git.since(own)).flatMap(({ id }) => pending.find(({ merge }) => merge.commit === id) ?? []);
    const version = (await this.#edits(later, path)).find(({ from, to }) => from !== to)?.to;
    return version !== undefined && FIT_VERSION.test(version) ? version : undefined;
  }

  async #edits(merges: MergedPullRequest[], path: string): Promise<VersionEdit[]> {
    const changes = await Promise.all(merges.map((merge) => this.#execution.ports.git.changeBy(merge, path)));
    return changes.flatMap((change) => (change ? toVersionEdit(path, change) : []));
  }

  async #listed(component: Component, pullRequests: PullRequest[]): Promise<Map<number, string>> {
    const { merges, ports } = this.#execution;
    const listed = new Map<number, string>();
    // Another subscription may have written the line for this very release.
    if (merges.length === 0 || this.#made.length > 0) return listed;
    const settings = changelogSettings({ config: this.#config, repository: ports.repository }, component);
    const bytes = await readIfFit((path) => this.#workspace.read(path), settings.file);
    const text = bytes ? decodeText(bytes).text : '';
    // In an earlier attempt a script may have pushed the line. Until that version is tagged, the line proves nothing.
    const planned = this.#earlier?.releases.find(({ path }) => path === component.path);
    const unreleased = planned && !(await ports.git.tag(planned.tag)) ? planned.version : undefined;
    for (const { number } of pullRequests) {
      const version = findListing(text, number, settings)?.version;
      if (version && version !== unreleased) listed.set(number, version);
    }
    return listed;
  }
}

interface VersionEdit {
  from: string | undefined;
  to: string | undefined;
  isNewFile: boolean;
  /** The file holds nothing but the version. */
  isPlain: boolean;
}

function toVersionEdit(path: string, { before, after }: FileChange): VersionEdit {
  const [from, to] = [versionIn(path, before), versionIn(path, after)];
  return { from, to, isNewFile: !before, isPlain: isPlain(path, decodeText(after).text) };
}
