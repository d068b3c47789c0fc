import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { LoadOptions } from '../../../../config/load.ts';
import { GitBranch } from '../../../../engine/git/branch.ts';
import type { Author, Forge } from '../../../../engine/ports.ts';
import { LastingFault, PassingFault } from '../../../../lib/faults.ts';
import type { LoggedCommit } from '../../../../services/git/commits.ts';
import type { Range } from '../../../../services/git/history.ts';
import type { RefChange, RefUpdate } from '../../../../services/git/push.ts';
import { push, requireFreeTag } from '../../../../services/git/push.ts';
import { GitRepository } from '../../../../services/git/repository.ts';
import type { FoundTag, ListedTag } from '../../../../services/git/tags.ts';
import { listTags, readTag } from '../../../../services/git/tags.ts';
import type { CommitDraft } from '../../../../services/git/writing.ts';
import { type Origin, WITH_TAGS } from './origin.ts';
import { PROGRESS_REFS, ProgressRef } from './progress-ref.ts';
import type { WorkTree } from './work-tree.ts';

/** A shallow clone is deepened in these steps, for as long as it lacks what is needed. */
const DEEPENINGS = ['--deepen=150', '--deepen=2000', '--unshallow'];

const FETCH = ['fetch', '--quiet', '--no-write-fetch-head', '--no-auto-gc', '--no-recurse-submodules'];

/** The release branch, in the job's own repository. This one pushes to `origin`. */
export class JobBranch extends GitBranch {
  override readonly clone: GitRepository;
  override readonly forge: Forge;
  readonly progress: ProgressRef;
  /** As the remote names it, once that has been fetched from. */
  defaultBranch: string | undefined;
  protected knownTags = new Map<string, ListedTag>();
  protected readonly tree: WorkTree;
  readonly #origin: Origin;
  /** A partial clone lacks files that a release reads and that a script's git needs, so the first fetch fills it. */
  #isPartial: boolean;
  #lastRange: { key: string; commits: LoggedCommit[] } | undefined;

  constructor(name: string, tree: WorkTree, origin: Origin, forge: Forge, loadOptions: LoadOptions) {
    super(name, loadOptions);
    this.clone = new GitRepository(tree.gitDir, origin);
    this.forge = forge;
    this.tree = tree;
    this.#origin = origin;
    this.#isPartial = tree.isPartial;
    this.progress = new ProgressRef(this.clone, name, () => this.#fetch([]));
  }

  /** The progress ref comes in the same fetch, so that the two are seen as they stood together. */
  override async fetch(branch: string): Promise<string | undefined> {
    const { remote } = this.clone;
    try {
      const fetched = this.progress.refresh(() => this.#fetch([refspecOf(branch)]));
      const [{ defaultBranch, tags }] = await Promise.all([this.#origin.survey(), fetched]);
      this.defaultBranch = defaultBranch;
      this.knownTags = tags;
    } catch (fault) {
      if (!(fault instanceof PassingFault) || (await remote.branches()).has(branch)) throw fault;
      return undefined;
    }
    return (await this.clone.require(`refs/remotes/origin/${branch}`)).id;
  }

  override async tag(name: string): Promise<FoundTag | undefined> {
    const listed = this.knownTags.get(name);
    return listed && readTag(this.clone, name, listed);
  }

  override async push(update: RefUpdate, author: Author): Promise<void> {
    await super.push(update, author);
    for (const { name, commit } of update.tags)
      this.knownTags.set(name, { object: commit, ...this.knownTags.get(name), commit });
    for (const { name, to } of update.moves ?? []) this.knownTags.set(name, { object: to, commit: to });
  }

  protected override async listTags(): Promise<Map<string, ListedTag>> {
    return this.knownTags;
  }

  /** This is asked of the last release. The commits since it give the answer, and are needed next, so git walks only once. */
  override async reaches(commit: string): Promise<boolean> {
    await this.deepenUntil(() => this.holds(commit));
    if (this.isShallow || (await this.clone.objects.read(commit))?.type !== 'commit') return this.holds(commit);
    const tip = await this.tip();
    const since = await this.commitsIn({ tips: [tip], not: [commit] });
    return commit === tip || since.some(({ parents }) => parents.includes(commit));
  }

  /** In a whole history, a range of commits never changes. */
  override async commitsIn(range: Range): Promise<LoggedCommit[]> {
    if (this.isShallow) return this.#commitsInShallow(range);
    const key = JSON.stringify([range.tips, range.not]);
    if (this.#lastRange?.key !== key) this.#lastRange = { key, commits: await super.commitsIn(range) };
    return [...this.#lastRange.commits];
  }

  /** At the edge of a shallow history a commit has no parents, and what lies beyond may belong to the range. */
  async #commitsInShallow(range: Range): Promise<LoggedCommit[]> {
    let whole: LoggedCommit[] | undefined;
    await this.deepenUntil(async () => {
      const commits = await super.commitsIn(range);
      whole = commits.every(({ parents }) => parents.length > 0) ? commits : undefined;
      return whole !== undefined;
    });
    return whole ?? super.commitsIn(range);
  }

  /** At the edge of a shallow history, one commit seems to have added every file. */
  override async additionsIn(directory: string, files: string[]): Promise<Map<string, LoggedCommit>> {
    const find = (): Promise<Map<string, LoggedCommit>> => super.additionsIn(directory, files);
    await this.deepenUntil(async () => [...(await find()).values()].every(({ parents }) => parents.length > 0));
    return find();
  }

  override deepen(): Promise<void> {
    return this.deepenUntil(async () => false, DEEPENINGS.slice(-1));
  }

  protected get isShallow(): boolean {
    return existsSync(join(this.clone.directory, 'shallow'));
  }

  /** Fetches more of a shallow history until `isEnough` says so, or there is no more. */
  async deepenUntil(isEnough: () => Promise<boolean>, steps = DEEPENINGS): Promise<void> {
    for (const deepening of steps) {
      if (!this.isShallow || (await isEnough())) return;
      await this.clone.remote.read([...FETCH, deepening, WITH_TAGS, refspecOf(this.name)]);
    }
  }

  protected override async send(update: RefUpdate, changes: RefChange[]): Promise<void> {
    const send = (...more: RefChange[]): Promise<void> => push(this.clone, update, [...changes, ...more]);
    const isRelease = (update.branch?.name ?? this.name) === this.name;
    await (isRelease ? this.progress.moveWith(send) : send());
    await this.clone.updateRefs(this.noteTags(changes));
  }

  protected noteTags(changes: RefChange[]): Record<string, string> {
    const tags = changes.filter(({ ref }) => ref.startsWith('refs/tags/'));
    for (const { ref, to } of tags) this.knownTags.set(ref.slice('refs/tags/'.length), { object: to, commit: '' });
    return Object.fromEntries(tags.map(({ ref, to }) => [ref, to]));
  }

  async #fetch(refspecs: string[]): Promise<void> {
    const progress = `+${PROGRESS_REFS}*:${PROGRESS_REFS}*`;
    const flags = [...(refspecs.length > 0 ? [] : ['--no-tags']), ...(this.#isPartial ? ['--refetch'] : [])];
    await this.clone.remote.read([...FETCH, ...flags, '--prune', '--no-prune-tags', WITH_TAGS, ...refspecs, progress]);
    this.#isPartial = false;
  }
}

/** For `--dry-run`: it reads the remote as a release would, and its commits stay in memory. */
export class UnpushedBranch extends JobBranch {
  override commit(draft: CommitDraft, author: Author): Promise<string> {
    return super.commit(draft, { ...author, isSigned: false });
  }

  override async push(update: RefUpdate, author: Author): Promise<void> {
    for (const tag of update.tags) requireFreeTag(tag, (await this.tag(tag.name))?.commit);
    return super.push(update, { ...author, isSigned: false });
  }

  protected override async send(_update: RefUpdate, changes: RefChange[]): Promise<void> {
    this.noteTags(changes);
  }
}

/** For `--no-push`: the checkout itself stands in for the remote. */
export class LocalBranch extends UnpushedBranch {
  readonly #isDryRun: boolean;

  constructor(isDryRun: boolean, ...branch: ConstructorParameters<typeof JobBranch>) {
    super(...branch);
    this.#isDryRun = isDryRun;
  }

  override async fetch(): Promise<string> {
    this.knownTags = await listTags(this.clone);
    return this.tree.head;
  }

  override async deepenUntil(): Promise<void> {}

  override async deepen(): Promise<void> {
    if (!this.isShallow) return;
    throw new LastingFault(
      'The checkout is shallow and does not reach the last release, and --no-push fetches nothing. Run "git fetch --unshallow --tags" first.',
    );
  }

  protected override async send({ branch }: RefUpdate, changes: RefChange[]): Promise<void> {
    const tags = this.noteTags(changes);
    if (this.#isDryRun) return;
    await (branch ? this.tree.moveTo(branch.to, { tags }) : this.clone.updateRefs(tags));
  }
}

function refspecOf(branch: string): string {
  return `+refs/heads/${branch}:refs/remotes/origin/${branch}`;
}
