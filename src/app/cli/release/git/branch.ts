import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { LoadOptions } from '../../../../config/load.ts';
import { GitBranch } from '../../../../engine/git/branch.ts';
import type { Author, Forge } from '../../../../engine/ports.ts';
import { LastingFault } from '../../../../lib/faults.ts';
import type { RefChange, RefUpdate } from '../../../../services/git/push.ts';
import { push, requireFreeTag } from '../../../../services/git/push.ts';
import type { GitRepository } from '../../../../services/git/repository.ts';
import type { CommitDraft } from '../../../../services/git/writing.ts';
import { WITH_TAGS } from './origin.ts';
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

  constructor(name: string, clone: GitRepository, forge: Forge, loadOptions: LoadOptions) {
    super(name, loadOptions);
    this.clone = clone;
    this.forge = forge;
    this.progress = new ProgressRef(clone, name, () => this.#fetch([]));
  }

  /** The progress ref comes in the same fetch, so that the two are seen as they stood together. */
  override async fetch(branch: string): Promise<string | undefined> {
    const { remote } = this.clone;
    try {
      await this.progress.refresh(() => this.#fetch([refspecOf(branch)]));
    } catch (fault) {
      if (fault instanceof LastingFault || (await remote.branches()).has(branch)) throw fault;
      return undefined;
    }
    return (await this.clone.require(`refs/remotes/origin/${branch}`)).id;
  }

  /** Fetches more of a shallow history until `isEnough` says so, or there is no more. */
  async deepenUntil(isEnough: () => Promise<boolean>): Promise<void> {
    for (const deepening of DEEPENINGS) {
      if (!existsSync(join(this.clone.directory, 'shallow')) || (await isEnough())) return;
      await this.clone.remote.read([...FETCH, deepening, WITH_TAGS, refspecOf(this.name)]);
    }
  }

  protected override async send(update: RefUpdate, changes: RefChange[]): Promise<void> {
    const send = (...more: RefChange[]): Promise<void> => push(this.clone, update, [...changes, ...more]);
    const isRelease = (update.branch?.name ?? this.name) === this.name;
    await (isRelease ? this.progress.moveWith(send) : send());
    await this.keepTags(changes);
  }

  protected async keepTags(changes: RefChange[]): Promise<void> {
    const tags = changes.filter(({ ref }) => ref.startsWith('refs/tags/'));
    if (tags.length > 0) await this.clone.updateRefs(Object.fromEntries(tags.map(({ ref, to }) => [ref, to])));
  }

  async #fetch(refspecs: string[]): Promise<void> {
    const progress = `+${PROGRESS_REFS}*:${PROGRESS_REFS}*`;
    const tags = refspecs.length > 0 ? [] : ['--no-tags'];
    await this.clone.remote.read([...FETCH, ...tags, '--prune', '--no-prune-tags', WITH_TAGS, ...refspecs, progress]);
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

  protected override async send(_update: RefUpdate, _changes: RefChange[]): Promise<void> {}
}

/** For `--no-push`: the checkout itself stands in for the remote. */
export class LocalBranch extends UnpushedBranch {
  readonly #tree: WorkTree;
  readonly #isDryRun: boolean;

  constructor(tree: WorkTree, isDryRun: boolean, ...branch: ConstructorParameters<typeof JobBranch>) {
    super(...branch);
    this.#tree = tree;
    this.#isDryRun = isDryRun;
  }

  override async fetch(): Promise<string> {
    return this.#tree.head;
  }

  override async deepenUntil(): Promise<void> {}

  protected override async send({ branch }: RefUpdate, changes: RefChange[]): Promise<void> {
    if (this.#isDryRun) return;
    if (branch) await this.#tree.moveTo(branch.to);
    await this.keepTags(changes);
  }
}

function refspecOf(branch: string): string {
  return `+refs/heads/${branch}:refs/remotes/origin/${branch}`;
}
