import type { Candidate } from '../../release/changes/candidate.ts';
import { fromCommits } from '../../release/changes/candidate.ts';
import { Ownership } from '../../release/changes/ownership.ts';
import type { Component } from '../../release/component.ts';
import { wasProposed } from '../../release/proposals/record.ts';
import type { LoggedCommit } from '../../services/git/commits.ts';
import type { Range } from '../../services/git/history.ts';
import type { Execution } from '../execution.ts';
import type { Proposing } from './ground.ts';

/** What all of a project's components ask of git, so that five hundred of them cost little more than one. */
export class Survey {
  readonly #execution: Execution;
  readonly #ownership: Ownership;
  readonly #isOfSeveral: boolean;
  readonly #unseen: Set<string>;
  readonly #ownMerges: Set<string>;
  readonly #ranges = new Map<string, Promise<LoggedCommit[]>>();
  readonly #candidates = new WeakMap<LoggedCommit[], Candidate[]>();
  readonly #paths = new Map<string, string[]>();
  readonly #owners = new Map<string, Set<string>>();
  /** Once a commit has been looked for in vain, the history is whole. */
  #mayBeShallow = true;
  #tags: Promise<Map<string, string>> | undefined;
  #history: Promise<Set<string>> | undefined;

  constructor(execution: Execution, components: Component[], proposing?: Proposing) {
    this.#unseen = proposing?.unseen ?? new Set();
    this.#ownMerges = new Set(proposing?.ownMerges.map(({ merge }) => merge.commit));
    this.#execution = execution;
    this.#ownership = new Ownership(components);
    this.#isOfSeveral = components.length > 1;
  }

  tags(): Promise<Map<string, string>> {
    this.#tags ??= this.#execution.ports.git
      .tags()
      .then((tags) =>
        this.#unseen.size > 0 ? new Map([...tags].filter(([, commit]) => !this.#unseen.has(commit))) : tags,
      );
    return this.#tags;
  }

  history(): Promise<Set<string>> {
    this.#history ??= this.#execution.ports.git.history();
    return this.#history;
  }

  async reaches(commit: string): Promise<boolean> {
    if (this.#isOfSeveral && (await this.history()).has(commit)) return true;
    // To find out, a shallow history may be deepened.
    const isReached = await this.#execution.ports.git.reaches(commit);
    if (isReached || this.#mayBeShallow) this.#history = undefined;
    this.#mayBeShallow &&= isReached;
    return isReached;
  }

  commitsIn(range: Range): Promise<LoggedCommit[]> {
    const key = JSON.stringify(range);
    const commits = this.#ranges.get(key) ?? this.#execution.ports.git.commitsIn(range);
    this.#ranges.set(key, commits);
    return commits;
  }

  candidatesIn(commits: LoggedCommit[]): Candidate[] {
    const candidates = this.#candidates.get(commits) ?? fromCommits(commits).filter((each) => !this.#isOurs(each));
    this.#candidates.set(commits, candidates);
    return candidates;
  }

  /** The files that a commit changes. Git is asked once for all the commits among the changes. */
  async pathsOf(commit: string, among: Candidate[]): Promise<string[]> {
    if (!this.#paths.has(commit)) {
      const ids = among.map(({ change }) => change.commit).filter((id) => !this.#paths.has(id));
      const found = await this.#execution.ports.git.pathsOf(ids);
      for (const id of ids) this.#paths.set(id, found.get(id) ?? []);
    }
    return this.#paths.get(commit) ?? [];
  }

  /** Those of the changes that belong to the component. */
  async within(component: Component, changes: Candidate[]): Promise<Candidate[]> {
    if (component.path === '.' && component.excludePaths.length === 0) return changes;
    const { lookups } = this.#execution.ports;
    const own: Candidate[] = [];
    for (const change of changes) {
      const {
        pullRequest,
        change: { commit },
      } = change;
      const paths = (): Promise<string[]> =>
        pullRequest ? lookups.changedPaths(pullRequest) : this.pathsOf(commit, changes);
      const key = pullRequest?.url ?? commit;
      const owners = this.#owners.get(key) ?? this.ownersOf(await paths());
      this.#owners.set(key, owners);
      if (owners.has(component.path)) own.push(change);
    }
    return own;
  }

  /** Another branch's release pull requests are known only by their trailers, which must not hide a breaking change. */
  #isOurs({ change, via, description, convention }: Candidate): boolean {
    return this.#ownMerges.has(via ?? change.commit) || (!convention.breaking && wasProposed(`\n${description}`));
  }

  ownersOf(files: string[]): Set<string> {
    return this.#ownership.ownersOf(files);
  }
}
