import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Clone } from './clone.ts';
import { git, succeeds } from './command.ts';

/** Where a script left the release branch. */
export interface BranchState {
  /** The checkout's own branch, with any commits that the script made. */
  local: string;
  /** What the checkout last knew the remote's branch to be, which moves if the script pushed. */
  pushed: string;
}

/**
 * An ordinary clone for scripts to work in, made anew for each use. Once a script has had it, its `.git` is not to be
 * trusted: the server reads and writes the files through its own clone and its own index.
 */
export class Checkout {
  readonly directory: string;
  /** An empty directory beside the files, to serve as a script's home and temporary directory. */
  readonly home: string;
  readonly #root: string;
  readonly #clone: Clone;
  readonly #branch: string;

  static async create(
    clone: Clone,
    parent: string,
    at: { branch: string; commit: string; tree: string },
  ): Promise<Checkout> {
    await mkdir(parent, { recursive: true });
    const checkout = new Checkout(clone, await mkdtemp(join(parent, 'checkout-')), at.branch);
    await mkdir(checkout.home);
    await checkout.#setUp(at.commit, at.tree);
    return checkout;
  }

  private constructor(clone: Clone, root: string, branch: string) {
    this.directory = join(root, 'repository');
    this.home = join(root, 'home');
    this.#root = root;
    this.#clone = clone;
    this.#branch = branch;
  }

  /** Makes the files match the tree. Ignored files stay. */
  async show(tree: string): Promise<void> {
    await this.#onFiles(['read-tree', '--reset', '-u', tree]);
  }

  /** The tree that the files now form, new ones included. */
  async capture(): Promise<string> {
    await this.#onFiles(['add', '--all']);
    return this.#onFiles(['write-tree']);
  }

  /** Copies any commits that a script made on the release branch into the server's clone. */
  async branchState(): Promise<BranchState | undefined> {
    const refs = [`refs/heads/${this.#branch}`, `refs/remotes/origin/${this.#branch}`];
    const source = join(this.directory, '.git');
    const listing = await this.#clone.git(['ls-remote', '--', source, ...refs]).catch(() => '');
    const [local, pushed] = refs.map(
      (ref) =>
        listing
          .split('\n')
          .find((line) => line.endsWith(`\t${ref}`))
          ?.split('\t')[0],
    );
    if (!local || !pushed) return undefined;
    const fetch = ['fetch', '--quiet', '--no-tags', '--no-write-fetch-head', '--no-auto-gc', '--', source, ...refs];
    return (await succeeds(this.#clone.git(fetch))) ? { local, pushed } : undefined;
  }

  remove(): Promise<void> {
    return rm(this.#root, { recursive: true, force: true, maxRetries: 2 });
  }

  async #setUp(commit: string, tree: string): Promise<void> {
    const inside = { cwd: this.directory };
    const flags = ['--quiet', '--shared', '--no-checkout', '--template=', `--branch=${this.#branch}`];
    await git(['clone', ...flags, '--', this.#clone.directory, this.directory]);
    await git(['remote', 'set-url', '--', 'origin', this.#clone.remote.url], inside);
    await this.show(tree);
    await git(['reset', '--quiet', commit], inside);
  }

  #onFiles(args: string[]): Promise<string> {
    const env = { GIT_WORK_TREE: this.directory, GIT_INDEX_FILE: join(this.#root, 'index') };
    return this.#clone.git(args, { cwd: this.directory, env });
  }
}
