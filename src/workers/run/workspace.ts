import { join } from 'node:path';
import type { Files } from '../../actions/action.ts';
import type { Branch } from '../../features/projects/branch.ts';
import { Checkout } from '../../services/git/checkout.ts';
import type { Clone } from '../../services/git/clone.ts';
import { removeTree } from '../../services/git/leftovers.ts';
import {
  diffTrees,
  listFiles,
  patchTree,
  readFile,
  searchFiles,
  type TreeFile,
  treeOf,
} from '../../services/git/objects.ts';
import { writeTree } from '../../services/git/writing.ts';
import type { Sandbox } from '../../services/scripts/sandbox.ts';
import type { Turn } from '../turn.ts';
import type { RunRecord } from './record.ts';

const PLAIN_FILE = '100644';

/**
 * The files that one phase of a run works on. Built-in actions edit them in memory; they are only put on disk when a
 * script needs them there.
 */
export class Workspace implements Files {
  /** The remote's tip, as far as we know. It moves only if a script pushes to the release branch. */
  base: string;
  /** What the run's commit goes on top of. It moves only if a script commits to the release branch. */
  parent: string;
  readonly #clone: Clone;
  readonly #sandbox: Sandbox;
  readonly #branch: Branch;
  readonly #directory: string;
  readonly #known = new Map<string, TreeFile | undefined>();
  readonly #edits = new Map<string, TreeFile>();
  /** Each file that a built-in action has written, as it was before and after. */
  readonly #written = new Map<string, { original: Buffer | undefined; file: TreeFile }>();
  #tree: string | undefined;
  #checkout: Checkout | undefined;
  #shown: string | undefined;

  constructor({ branch, project, services }: Turn, commit: string) {
    this.base = commit;
    this.parent = commit;
    this.#clone = branch.clone;
    this.#sandbox = services.sandbox;
    this.#branch = branch;
    this.#directory = join(services.settings.dataDir, 'work', String(project.key));
  }

  async read(path: string): Promise<Uint8Array | undefined> {
    const file = await this.#find(path);
    return (this.#edits.get(file?.path ?? path) ?? file)?.bytes;
  }

  async write(path: string, bytes: Uint8Array): Promise<void> {
    const found = await this.#find(path);
    const file = { path, mode: PLAIN_FILE, ...found, bytes: Buffer.from(bytes) };
    this.#edits.set(file.path, file);
    this.#written.set(file.path, { original: found?.bytes, ...this.#written.get(file.path), file });
  }

  async list(): Promise<string[]> {
    return listFiles(this.#clone, await this.tree());
  }

  async containing(text: string): Promise<string[]> {
    return searchFiles(this.#clone, await this.tree(), text);
  }

  /** The files as they stand, as a git tree. */
  async tree(): Promise<string> {
    this.#tree ??= await treeOf(this.#clone, this.parent);
    if (this.#edits.size === 0) return this.#tree;
    return this.#moveTo(await writeTree(this.#clone, this.#tree, [...this.#edits.values()]));
  }

  async hasChanges(): Promise<boolean> {
    return this.parent !== this.base || (await this.tree()) !== (await treeOf(this.#clone, this.base));
  }

  /** The files on disk, with every change so far. */
  async checkout(): Promise<Checkout> {
    const tree = await this.tree();
    // A script may push.
    this.#branch.sighting = undefined;
    if (!this.#checkout) {
      // Whatever is here was left by a worker that died.
      await removeTree(this.#directory).catch(() => undefined);
      this.#checkout = await Checkout.create(this.#clone, this.#sandbox, this.#directory, {
        branch: this.#branch.name,
        commit: this.parent,
        tree,
      });
    } else {
      await this.#checkout.reclaim();
      if (tree !== this.#shown) await this.#checkout.show(tree);
    }
    this.#shown = tree;
    return this.#checkout;
  }

  /** Takes over what a script did in the checkout. True if it changed any file. */
  async absorb(checkout: Checkout): Promise<boolean> {
    const before = this.#shown;
    this.#shown = this.#moveTo(await checkout.capture());
    const { local = this.parent, pushed = this.base } = (await checkout.branchState()) ?? {};
    if (local !== this.parent && (await this.#clone.isAncestor(this.base, local))) this.parent = local;
    if (await this.#isPushOfScript(pushed)) this.base = pushed;
    await this.#restoreUndone();
    return (await this.tree()) !== before;
  }

  async changesSince(tree: string): Promise<Buffer> {
    return diffTrees(this.#clone, tree, await this.tree());
  }

  /** False, and nothing changes, if the patch conflicts with the files. */
  async apply(patch: Buffer): Promise<boolean> {
    const patched = await patchTree(this.#clone, await this.tree(), patch);
    if (patched) this.#moveTo(patched);
    return patched !== undefined;
  }

  async close(): Promise<void> {
    await this.#checkout?.remove();
  }

  /** The checkout starts from the clone's ref, which lags behind the base if our last push could not be noted there. */
  async #isPushOfScript(pushed: string): Promise<boolean> {
    if (pushed === this.base) return false;
    return (await this.#clone.isAncestor(this.base, pushed)) && this.#clone.isAncestor(pushed, this.parent);
  }

  /** A script that commits everything to a side branch, and then switches back, takes the bump away with it. */
  async #restoreUndone(): Promise<void> {
    for (const [path, { original, file }] of this.#written) {
      if (original && (await this.#find(path))?.bytes.equals(original)) this.#edits.set(path, file);
    }
  }

  async #find(path: string): Promise<TreeFile | undefined> {
    if (!this.#known.has(path)) this.#known.set(path, await readFile(this.#clone, this.#tree ?? this.parent, path));
    return this.#known.get(path);
  }

  #moveTo(tree: string): string {
    this.#tree = tree;
    this.#known.clear();
    this.#edits.clear();
    return tree;
  }
}

export async function inWorkspace<Result>(
  { turn, run: { id: run } }: RunRecord,
  commit: string,
  work: (workspace: Workspace) => Promise<Result>,
): Promise<Result> {
  const workspace = new Workspace(turn, commit);
  try {
    return await work(workspace);
  } finally {
    await workspace
      .close()
      .catch((error: unknown) =>
        turn.services.log.warn({ project: turn.project.id, run, err: error }, 'A checkout could not be removed.'),
      );
  }
}
