import type { GitOptions } from './command.ts';
import { GitError, git, gitBytes, splitAtNul, succeeds } from './command.ts';
import type { Line, LoggedCommit } from './commits.ts';
import { LOG_FORMAT, parseLog, Walker } from './commits.ts';
import type { GitObject } from './object-reader.ts';
import { ObjectReader } from './object-reader.ts';
import { updatesOf } from './refs.ts';
import type { Remote } from './remote.ts';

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

/** A git directory on this machine and the remote that it belongs to. No work tree is involved. */
export class GitRepository {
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

  /** The options that turn a git command to this repository. */
  inside(options: GitOptions = {}): GitOptions {
    return { ...options, env: { GIT_DIR: this.directory, ...options.env } };
  }

  git(args: string[], options: GitOptions = {}): Promise<string> {
    return this.watchForDamage(git(args, this.inside({ ...options, failsOn: DAMAGE })));
  }

  gitBytes(args: string[], options: GitOptions = {}): Promise<Buffer> {
    return this.watchForDamage(gitBytes(args, this.inside({ ...options, failsOn: DAMAGE })));
  }

  /** For work that reads the objects. A fetch notices damage only in the few that it needs itself. */
  watchForDamage<Result>(work: Promise<Result>): Promise<Result> {
    return work.catch((error: unknown) => {
      if (error instanceof GitError && DAMAGE.test(error.stderr)) return this.damaged(`is damaged (${error.message})`);
      throw error;
    });
  }

  /** It is no lasting fault, since those pass for a file that is absent wherever a read is optional. */
  async damaged(why: string): Promise<never> {
    throw new Error(`The repository in ${this.directory} ${why}. Clone it again, with no filter.`);
  }

  /** An object that must be there. If it is not, the repository is damaged. */
  async require(name: string): Promise<GitObject> {
    const object = await this.objects.read(name).catch(() => undefined);
    return object ?? this.damaged(`lacks ${name}`);
  }

  /** For a commit that is on no branch of the repository, such as the head of a fork's pull request. */
  async fetchCommit(id: string): Promise<void> {
    const fetch = ['fetch', '--quiet', '--no-tags', '--no-write-fetch-head', '--', this.remote.url, id];
    await this.remote.read(fetch, this.inside());
  }

  async updateRefs(refs: Record<string, string>): Promise<void> {
    await this.git(['update-ref', '--stdin'], { input: updatesOf(refs) });
  }

  /** `commits` is what `git diff-tree` takes to compare. A rename counts as both of its paths. */
  async changedPaths(commits: string[]): Promise<string[]> {
    const flags = ['-r', '-z', '--root', '--name-only', '--no-renames', '--no-commit-id'];
    return splitAtNul(await this.gitBytes(['diff-tree', ...flags, ...commits, '--']));
  }

  /** For whoever is about to report a commit as gone from the branch. It may be the clone that has lost it. */
  async requireHistory(tip: string): Promise<void> {
    await this.git(['rev-list', '--quiet', tip, '--']);
  }

  /** Every commit that any of the tips reaches. */
  async history(...tips: string[]): Promise<Set<string>> {
    return new Set((await this.git(['rev-list', ...tips, '--'])).split('\n'));
  }

  /** False as well if either commit is unknown. */
  isAncestor(ancestor: string, descendant: string): Promise<boolean> {
    return succeeds(this.git(['merge-base', '--is-ancestor', '--end-of-options', ancestor, descendant]));
  }

  /** `selection` is what `git log` takes to choose commits. */
  async log(selection: string[], paths: string[] = []): Promise<LoggedCommit[]> {
    return parseLog(await this.git(['log', '-z', '--no-show-signature', LOG_FORMAT, ...selection, '--', ...paths]));
  }

  /** Newest first, by first parents. A `base` that is unknown bounds nothing. */
  async line(line: Line): Promise<LoggedCommit[]> {
    const { tip, base, most } = line;
    const bounds = [...(base ? ['--ignore-missing', `^${base}`] : []), ...(most ? [`--max-count=${most}`] : [])];
    return (await this.walker.walk(line)) ?? this.log(['--first-parent', ...bounds, tip]);
  }
}
