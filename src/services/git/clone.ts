import { existsSync } from 'node:fs';
import { rm, utimes } from 'node:fs/promises';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { PassingFault } from '../../lib/faults.ts';
import { withRetries } from '../retries.ts';
import { giveWay } from '../right-of-way.ts';
import { GitError, type GitOptions, git, gitBytes, splitAtNul, succeeds } from './command.ts';
import { type Line, LOG_FORMAT, type LoggedCommit, parseLog, Walker } from './commits.ts';
import { type GitObject, ObjectReader } from './object-reader.ts';
import type { Remote } from './remote.ts';

/** The latest ref update of each clone in this process. Two at once would trip over each other's lock files. */
const updates = new Map<string, Promise<unknown>>();

const TRANSPORT_FAULT = /unable to access|RPC failed|returned error|could not read Username|early EOF|disconnect/;

/** How git says that an object which the clone must have is lost or unreadable. */
const DAMAGE = new RegExp(
  `^(?:error|fatal): (?:${[
    'inflate: ',
    'unable to unpack ',
    'unable to read (?:tree|sha1 file|[0-9a-f]{40})',
    'could not read [0-9a-f]{40}',
    // `git grep` says this of a file, and goes on without it.
    "'.*': unable to read [0-9a-f]{40}",
    'bad tree object ',
    'invalid object \\d{6} ',
    'corrupt loose object ',
    '(?:loose|packed) object .* is corrupt',
    'object file .* is empty',
    'packfile ',
    'not a git repository',
  ].join('|')})`,
  'im',
);

/** Only a new attempt, which begins with a fetch, can go on from here. */
export class CloneDiscarded extends PassingFault {
  override name = 'CloneDiscarded';
}

/** The server's own bare clone of a repository. It is only a cache: it can be deleted at any time. */
export class Clone {
  readonly directory: string;
  readonly remote: Remote;
  readonly objects: ObjectReader;
  readonly walker: Walker;

  constructor(directory: string, remote: Remote) {
    this.directory = directory;
    this.remote = remote;
    this.objects = new ObjectReader(directory);
    this.walker = new Walker(this.objects);
  }

  git(args: string[], options: GitOptions = {}): Promise<string> {
    return this.watchForDamage(git(args, this.#inClone({ ...options, failsOn: DAMAGE })));
  }

  gitBytes(args: string[], options: GitOptions = {}): Promise<Buffer> {
    return this.watchForDamage(gitBytes(args, this.#inClone({ ...options, failsOn: DAMAGE })));
  }

  /** For work that reads the clone's objects. A fetch notices damage only in the few that it needs itself. */
  watchForDamage<Result>(work: Promise<Result>): Promise<Result> {
    return work.catch((error: unknown) => {
      if (error instanceof GitError && DAMAGE.test(error.stderr)) return this.#discard(`is damaged (${error.message})`);
      throw error;
    });
  }

  /** Brings the branch and the tags up to date. Returns the branch's tip, or nothing if the branch is gone. */
  fetch(branch: string): Promise<string | undefined> {
    return withRetries(() => this.#inTurn(() => this.#fetchOrMend(branch)));
  }

  /** For a commit that is on no branch of the repository, such as the head of a fork's pull request. */
  async fetchCommit(id: string): Promise<void> {
    const fetch = ['fetch', '--quiet', '--no-tags', '--no-write-fetch-head', '--', this.remote.url, id];
    await this.remote.read(fetch, this.#inClone({}));
  }

  /** `commits` is what `git diff-tree` takes to compare. A rename counts as both of its paths. */
  async changedPaths(commits: string[]): Promise<string[]> {
    const flags = ['-r', '-z', '--root', '--name-only', '--no-renames', '--no-commit-id'];
    return splitAtNul(await this.gitBytes(['diff-tree', ...flags, ...commits, '--']));
  }

  /** Records what we pushed, which saves fetching it back. */
  async noteRefs(refs: Record<string, string>): Promise<void> {
    const input = Object.entries(refs).map(([ref, id]) => `update ${ref} ${id}\n`);
    await this.#inTurn(() => succeeds(this.git(['update-ref', '--stdin'], { input: input.join('') })));
  }

  /** An object that must be there. If it is not, the clone is damaged. */
  async require(name: string): Promise<GitObject> {
    const object = await this.objects.read(name).catch(() => undefined);
    return object ?? this.#discard(`lacks ${name}`);
  }

  /** For whoever is about to report a commit as gone from the branch. It may be the clone that has lost it. */
  async requireHistory(tip: string): Promise<void> {
    await this.git(['rev-list', '--quiet', tip, '--']);
  }

  /** False as well if either commit is unknown. */
  isAncestor(ancestor: string, descendant: string): Promise<boolean> {
    return succeeds(this.git(['merge-base', '--is-ancestor', '--end-of-options', ancestor, descendant]));
  }

  /** `selection` is what `git log` takes to choose commits. */
  async log(selection: string[], paths: string[] = []): Promise<LoggedCommit[]> {
    return parseLog(await this.git(['log', '-z', LOG_FORMAT, ...selection, '--', ...paths]));
  }

  /** Newest first, by first parents. A `base` that is unknown bounds nothing. */
  async line(line: Line): Promise<LoggedCommit[]> {
    const { tip, base, most } = line;
    const bounds = [...(base ? ['--ignore-missing', `^${base}`] : []), ...(most ? [`--max-count=${most}`] : [])];
    return (await this.walker.walk(line)) ?? this.log(['--first-parent', ...bounds, tip]);
  }

  /** The next fetch makes it anew. */
  async #discard(why: string): Promise<never> {
    await rm(this.directory, { recursive: true, force: true });
    throw new CloneDiscarded(`The cached clone ${why}, so it will be made again.`);
  }

  async #fetchOrMend(branch: string): Promise<string | undefined> {
    try {
      return await this.#fetch(branch);
    } catch (error) {
      if (!(error instanceof GitError)) throw error;
      if (!(await this.remote.branches()).has(branch)) return undefined;
    }
    // The remote answers now, so it may have been a hiccup. If not, and the network is not to blame, the clone is.
    return this.#fetch(branch).catch((error: unknown) => {
      if (error instanceof GitError && !TRANSPORT_FAULT.test(error.stderr)) return this.#fetchAfresh(branch);
      throw this.remote.toFault(error);
    });
  }

  async #fetch(branch: string): Promise<string> {
    const isNew = !existsSync(join(this.directory, 'HEAD'));
    if (isNew) this.walker.forget();
    if (isNew) await git(['init', '--quiet', '--bare', '--template=', this.directory]);
    // Retention reads from this when the clone was last used.
    await utimes(this.directory, new Date(), new Date()).catch(() => undefined);
    const ref = `refs/heads/${branch}`;
    const refspecs = [`+${ref}:${ref}`, '+refs/tags/*:refs/tags/*'];
    const flags = ['--quiet', '--prune', '--no-tags', '--no-write-fetch-head', '--update-shallow'];
    const fetched = this.remote.git(['fetch', ...flags, '--', this.remote.url, ...refspecs], this.#inClone({}));
    // The reader gets ready while the fetch waits for the network. If it cannot, its first read tries again.
    const ready = setImmediate()
      .then(giveWay)
      .then(() => this.objects.restart())
      .catch(() => undefined);
    await fetched.finally(() => ready);
    // Each tag has become a file, and every later fetch would read them all.
    if (isNew) await git(['pack-refs', '--all'], this.#inClone({}));
    return (await this.require(ref)).id;
  }

  async #fetchAfresh(branch: string): Promise<string> {
    await rm(this.directory, { recursive: true, force: true });
    return this.#fetch(branch).catch((error: unknown) => {
      throw this.remote.toFault(error);
    });
  }

  #inClone(options: GitOptions): GitOptions {
    return { ...options, env: { GIT_DIR: this.directory, ...options.env } };
  }

  async #inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const turn = (updates.get(this.directory) ?? Promise.resolve()).then(work, work);
    updates.set(this.directory, turn);
    try {
      return await turn;
    } finally {
      if (updates.get(this.directory) === turn) updates.delete(this.directory);
    }
  }
}
