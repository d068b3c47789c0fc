import { actionOf } from '../../actions/steps.ts';
import { viaOf } from '../../config/via.ts';
import { LastingFault } from '../../lib/faults.ts';
import type { Candidate } from '../../release/changes/candidate.ts';
import { fromPullRequest } from '../../release/changes/candidate.ts';
import { changesetKey } from '../../release/changes/changeset.ts';
import type { Scope } from '../../release/changes/selection.ts';
import type { Component } from '../../release/component.ts';
import type { ComponentState, MergeFacts } from '../../release/plan/index.ts';
import type { Trailers } from '../../release/repositories/commit-message.ts';
import { readTagMessage } from '../../release/repositories/tag-message.ts';
import type { ActionEntry, Filters } from '../../release/runs/action-entry.ts';
import type { VersionFile } from '../../release/versions/version-file.ts';
import { remedyForMissing, versionFileOf } from '../../release/versions/version-file.ts';
import type { OwnCommit } from '../own-commits.ts';
import type { Workspace } from '../ports.ts';
import { findPushedByRun } from '../script-pushes.ts';
import type { Search } from './changes.ts';
import { findInPrereleases, findUnreleased } from './changes.ts';
import type { Changesets } from './changesets.ts';
import { ChangeFilter } from './filtering.ts';
import type { Ground } from './ground.ts';
import { gatherLine } from './line.ts';
import { releasedMerges } from './released-merges.ts';
import { isLikeHostedBot, isOneForMerges, scopeOf, stepsOfMerges } from './scope.ts';
import type { Survey } from './survey.ts';
import type { Standing } from './tagged-releases.ts';
import { misnamedRelease, standingOf } from './tagged-releases.ts';
import { setByMerge, setLater } from './version-edits.ts';

/** What one component's facts share with the others'. */
export interface Shared {
  survey: Survey;
  changesets(): Promise<Changesets>;
}

type Unreleased = Pick<ComponentState, 'changes' | 'untagged'>;

/** Asks git and the forge about one component, each thing only once. */
export class ComponentFacts {
  readonly component: Component;
  readonly scope: Scope;
  readonly #ground: Ground;
  readonly #shared: Shared;
  readonly #filter: ChangeFilter;
  readonly #isLikeHostedBot: boolean;
  readonly #unreleased = new Map<string | undefined, Promise<Unreleased>>();
  #inPrereleases: Candidate[] = [];
  #standing: Promise<Standing> | undefined;
  #mergeFacts: Promise<MergeFacts> | undefined;

  constructor(ground: Ground, shared: Shared, component: Component) {
    const { execution, config } = ground;
    this.component = component;
    this.#ground = ground;
    this.#filter = new ChangeFilter(execution, shared.survey);
    this.#shared = shared;
    this.#isLikeHostedBot = !ground.proposing && isLikeHostedBot(execution, config, component);
    this.scope = this.#readsHistory ? scopeOf(execution, config, component) : 'own';
  }

  /** `filters` are those of the step that bumps. */
  async state(file: VersionFile, filters: Filters, askers: Candidate[], isDue: boolean): Promise<ComponentState> {
    const { execution, config, workspace, earlier } = this.#ground;
    const { component, scope } = this;
    const { changes, untagged } = await this.unreleased(file);
    const read = (path: string): ReturnType<Workspace['read']> => workspace.read(path);
    const isInFile = component.versionFrom === 'file';
    return {
      file,
      scope,
      askers,
      isDue,
      untagged,
      named: await this.#named(),
      ...(await this.mergeFacts()),
      changes: await this.mark(changes, filters, 'bumps'),
      line: this.#isLikeHostedBot
        ? undefined
        : await gatherLine(execution, config, component, {
            standing: await this.standing(),
            stated: file.version,
            read,
          }),
      released: await releasedMerges(this.#ground, component),
      heldBy: await this.#heldBy(changes),
      setLater: this.#followsMerges ? await setLater(execution, component) : undefined,
      pushed: earlier && isInFile ? await findPushedByRun(execution, earlier, component, file) : undefined,
    };
  }

  /** A file that cannot be read, such as a link out of the repository, fails the bump and not the whole run. */
  async versionFile(): Promise<VersionFile> {
    const { versionFrom, versionFile: path, isWhole } = this.component;
    if (versionFrom === 'tags') return this.#versionOfTags();
    const { workspace } = this.#ground;
    try {
      const bytes = await workspace.read(path);
      const remedy = !bytes && isWhole ? await remedyForMissing((each) => workspace.read(each)) : undefined;
      return versionFileOf(path, bytes, remedy);
    } catch (fault) {
      if (fault instanceof LastingFault) return { path, version: undefined, problem: fault.message };
      throw fault;
    }
  }

  standing(): Promise<Standing> {
    this.#standing ??= standingOf(this.#shared.survey, this.component);
    return this.#standing;
  }

  mergeFacts(): Promise<MergeFacts> {
    this.#mergeFacts ??= this.#findMergeFacts();
    return this.#mergeFacts;
  }

  unreleased(file: VersionFile): Promise<Unreleased> {
    const found = this.#unreleased.get(file.version) ?? this.#findUnreleased(file);
    this.#unreleased.set(file.version, found);
    return found;
  }

  async inPrereleases(file: VersionFile, version: string): Promise<Candidate[]> {
    this.#inPrereleases = this.#readsHistory ? await findInPrereleases(await this.#search(file), version) : [];
    return this.#inPrereleases;
  }

  /** Every change that has been found so far. */
  async seen(): Promise<Candidate[]> {
    const found = await Promise.all(this.#unreleased.values());
    return [...this.#inPrereleases, ...found.flatMap(({ changes }) => changes)];
  }

  /** The version, if it has a tag. `stable` stands for the last one that is no prerelease. */
  async tagged(version: string | undefined): Promise<string | undefined> {
    if (this.#isLikeHostedBot) return undefined;
    const { releases, stable } = await this.standing();
    return version === 'stable' ? stable?.version : releases.find((each) => each.version === version)?.version;
  }

  /** A run that is not for merges also obeys the filters that the config has for them, such as a label that skips all. */
  async mark(changes: Candidate[], filters: Filters, purpose: 'bumps' | 'listings'): Promise<Candidate[]> {
    const { execution, config } = this.#ground;
    if (this.component.bump.from === 'changesets') return changes;
    if (execution.merges.length > 0 || this.component.bump.from === 'commits')
      return this.#filter.mark(changes, filters);
    const steps = stepsOfMerges(config, execution.ports.agent);
    const filtersOf = (entries: ActionEntry[]): Filters[] => entries.map((entry) => entry.filters);
    const marked = await this.#filter.mark(changes, filters, filtersOf(steps[purpose]));
    if (steps[purpose].length > 0) return marked;
    const listed = await this.#filter.mark(changes, {}, filtersOf(steps.listings));
    return marked.map((change, position) => ({ ...change, unlisted: listed[position]?.leftOut }));
  }

  /** The release that another workload's run has made of this one's merges. */
  get joinedInto(): OwnCommit | undefined {
    return this.#ground.made.find(({ numbers }) => numbers.length > 0);
  }

  get survey(): Survey {
    return this.#shared.survey;
  }

  get #readsHistory(): boolean {
    return !this.#isLikeHostedBot && (!this.#ground.isProposal || !isOneForMerges(this.component));
  }

  /** Whether a merge that edits the version file sets the version. With commits, any untagged version in it does. */
  get #followsMerges(): boolean {
    return this.component.versionFrom === 'file' && isOneForMerges(this.component);
  }

  /** Where nothing can make a commit, each merge is tagged where it is, and its tag holds no later one. */
  get #ownTip(): string | undefined {
    const { run, merges } = this.#ground.execution;
    const mayCommit = run.steps.some((step) => step.phase === 'pre-commit' && !actionOf(step)?.releases);
    return this.scope === 'earlier' && !mayCommit ? merges.at(-1)?.merge.commit : undefined;
  }

  async #findMergeFacts(): Promise<MergeFacts> {
    const { execution, made } = this.#ground;
    const releases = made.filter(({ relation }) => relation !== 'part');
    return {
      releasedAs: execution.cause && releases.map(({ trailers }) => versionOf(trailers, this.component)).find(Boolean),
      setByMerge: this.#followsMerges ? await setByMerge(execution, this.component) : undefined,
    };
  }

  async #findUnreleased(file: VersionFile): Promise<Unreleased> {
    const { merges } = this.#ground.execution;
    if (this.component.bump.from === 'changesets')
      return { changes: await this.#withoutReleased((await this.#shared.changesets()).of(this.component)) };
    // Without a version in the file there is nothing to count from, and the bump says so.
    const isLost = this.component.versionFrom === 'file' && file.version === undefined;
    if (this.#readsHistory && !(isLost && this.scope !== 'everything')) return findUnreleased(await this.#search(file));
    return { changes: merges.map((merge) => ({ ...fromPullRequest(merge, this.component.bump), isOwn: true })) };
  }

  /** A changeset that lands just before a release pull request is in that release, but its file is still there. */
  async #withoutReleased(changes: Candidate[]): Promise<Candidate[]> {
    const { execution, config, proposing } = this.#ground;
    const last = changes.length > 0 && (proposing || viaOf(config) !== 'push') && (await this.standing()).last;
    const tag = last ? await execution.ports.git.tag(last.tag) : undefined;
    const released = readTagMessage(tag?.message ?? '')?.trailers?.includes ?? [];
    return changes.filter(({ file = '' }) => !released.includes(changesetKey(file)));
  }

  async #named(): Promise<ComponentState['named']> {
    const { workspace, proposing } = this.#ground;
    const named = proposing?.named.get(this.component.path);
    if (!named) return undefined;
    const later = await this.survey.commitsIn({ tips: [workspace.base], not: [named.since] });
    return { version: named.version, later: new Set(later.map(({ id }) => id)) };
  }

  async #search(file: VersionFile): Promise<Search> {
    const { execution, config, workspace } = this.#ground;
    const { component, scope } = this;
    const prereleasing = config.release_branches.flatMap(({ name, prerelease }) => (prerelease ? name : []));
    const { branch } = execution.ports.agent;
    return {
      ...{
        execution,
        survey: this.survey,
        component,
        scope,
        standing: await this.standing(),
        tip: this.#ownTip ?? workspace.base,
      },
      stated: component.versionFrom === 'file' ? file.version : undefined,
      prerelease: config.release_branches.find(({ name }) => name === branch)?.prerelease,
      earlier: this.#ground.proposing?.earlier ?? [],
      prereleaseBranches: prereleasing.filter((name) => name !== branch),
    };
  }

  async #heldBy(changes: Candidate[]): Promise<string | undefined> {
    const isHeld = this.#ownTip && changes.every(({ isOwn, isShipped }) => !isOwn || isShipped);
    return isHeld ? (await this.standing()).last?.tag : undefined;
  }

  /** A team whose tags are in a format much like the configured one would otherwise start again from the first version. */
  async #versionOfTags(): Promise<VersionFile> {
    const { tagFormat } = this.component;
    const { last, releases } = await this.standing();
    const other = releases.length === 0 ? await misnamedRelease(this.#shared.survey, this.component) : undefined;
    const problem = other
      ? `No tag has the format ${tagFormat}, but there is ${other.tag}. Set release.tag_format to "${other.format}", or tag the last release in the new format.`
      : 'No version has been tagged yet.';
    // A package that has no tag yet goes on from its manifest, unless that only holds a placeholder.
    const stated = this.component.package?.version?.replace(/^0\.0\.0(?:-.*)?$/, '') || undefined;
    return {
      path: last?.tag ?? 'The tags',
      version: last?.version ?? stated,
      problem,
      isMisnamed: other !== undefined,
    };
  }
}

function versionOf({ version, releases }: Trailers, { path }: Component): string | undefined {
  return releases ? releases.find((release) => release.path === path)?.version : version;
}
