import { announce, mergedPayload, pushPayload } from './events.ts';
import { NO_COMMIT, type RefUpdate, resolveCommit, updateRefs } from './git/refs.ts';
import { gitText } from './git/run.ts';
import { findEntry, readBlob } from './git/tree.ts';
import { type Files, identityOf, writeCommits } from './git/write-commits.ts';
import { type MergeOptions, writePullRequest } from './merge.ts';
import { type HostedRepository, MAINTAINER, type PullRequest, type Site } from './model.ts';
import type { ProtectionKind } from './protection.ts';
import type { Json } from './resources.ts';

export interface CommitOptions {
  files: Files;
  branch?: string;
  message?: string;
  /** With `false`, the push webhook is lost. */
  deliver?: boolean;
}

export interface MergedPullRequest {
  number: number;
  mergeCommit: string;
  payload: Json;
  /** Sends the `pull_request` webhook, with a new delivery id each time. */
  deliver(): Promise<{ status: number }>;
}

/** What people do to a repository. Each method returns once the webhooks that it causes have been answered. */
export class Repository {
  readonly id: number;
  readonly fullName: string;
  readonly defaultBranch: string;
  readonly gitDir: string;
  readonly #site: Site;
  readonly #hosted: HostedRepository;
  #lastWrite: Promise<unknown> = Promise.resolve();

  constructor(site: Site, hosted: HostedRepository) {
    this.id = hosted.id;
    this.fullName = hosted.fullName;
    this.defaultBranch = hosted.defaultBranch;
    this.gitDir = hosted.gitDir;
    this.#site = site;
    this.#hosted = hosted;
  }

  /** Pushes a commit straight to a branch and returns its id. */
  async commit(options: CommitOptions): Promise<string> {
    const { files, branch = this.defaultBranch, message = 'Update files', deliver = true } = options;
    const ref = `refs/heads/${branch}`;
    const author = identityOf(MAINTAINER);
    const update = await this.#atTip(ref, async (before) => {
      const draft = { message, author, committer: author, parents: [before], changes: [files] };
      const [after = NO_COMMIT] = await writeCommits(this.gitDir, [draft]);
      await updateRefs(this.gitDir, [{ ref, before, after }]);
      return { ref, before, after };
    });
    if (deliver) await this.#announcePush(update);
    return update.after;
  }

  /** Opens a pull request and merges it at once. */
  async merge(options: MergeOptions): Promise<MergedPullRequest> {
    const branch = options.base ?? this.defaultBranch;
    const pull = await this.#atTip(`refs/heads/${branch}`, (sha) => this.#land({ ref: branch, sha }, options));
    const payload = mergedPayload(this.#site, this.#hosted, pull);
    const deliver = (): Promise<{ status: number }> => announce(this.#site, this.#hosted, 'pull_request', payload);
    if (options.deliver ?? true) {
      await this.#announcePush(baseUpdate(pull));
      await deliver();
    }
    return { number: pull.number, mergeCommit: pull.mergeCommit, payload, deliver };
  }

  async createBranch(name: string, from: string = this.defaultBranch): Promise<void> {
    await this.#push({ ref: `refs/heads/${name}`, before: NO_COMMIT, after: await resolveCommit(this.gitDir, from) });
  }

  async deleteBranch(name: string): Promise<void> {
    const ref = `refs/heads/${name}`;
    await this.#push({ ref, before: await resolveCommit(this.gitDir, ref), after: NO_COMMIT });
  }

  /** Pushes a lightweight tag. */
  async tag(name: string, ref: string = this.defaultBranch): Promise<void> {
    await this.#push({ ref: `refs/tags/${name}`, before: NO_COMMIT, after: await resolveCommit(this.gitDir, ref) });
  }

  /** A file's exact text, or `undefined` if the ref has no such file. */
  async read(path: string, ref: string = this.defaultBranch): Promise<string | undefined> {
    const entry = await findEntry(this.gitDir, ref, path);
    if (entry?.type !== 'file' && entry?.type !== 'symlink') return undefined;
    return (await readBlob(this.gitDir, entry.sha)).toString();
  }

  /** Runs git in the bare repository and returns its trimmed output. No webhook is sent. */
  git(...args: string[]): Promise<string> {
    return gitText(this.gitDir, args);
  }

  /** Refuses the App's pushes to a branch. People still merge and commit. */
  protect(branch: string, kind: ProtectionKind): void {
    this.#hosted.protections.set(`refs/heads/${branch}`, kind);
  }

  unprotect(branch: string): void {
    this.#hosted.protections.delete(`refs/heads/${branch}`);
  }

  async #land(base: PullRequest['base'], options: MergeOptions): Promise<PullRequest> {
    const pull = await writePullRequest(this.#site, this.#hosted, base, options);
    const head = { ref: `refs/pull/${pull.number}/head`, before: NO_COMMIT, after: pull.head.sha };
    await updateRefs(this.gitDir, [baseUpdate(pull), head]);
    this.#hosted.pullRequests.set(pull.number, pull);
    return pull;
  }

  /** Writes take turns, so that they land in the order in which they were asked for. */
  #atTip<Result>(ref: string, write: (tip: string) => Promise<Result>): Promise<Result> {
    const result = this.#lastWrite.then(() => this.#untilUnraced(ref, write));
    this.#lastWrite = result.catch(() => {});
    return result;
  }

  /** The App's pushes take no turn, so a write that one of them overtakes starts again on the new tip. */
  async #untilUnraced<Result>(ref: string, write: (tip: string) => Promise<Result>): Promise<Result> {
    const tip = await resolveCommit(this.gitDir, ref);
    try {
      return await write(tip);
    } catch (error) {
      if ((await resolveCommit(this.gitDir, ref)) === tip) throw error;
      return this.#untilUnraced(ref, write);
    }
  }

  async #push(update: RefUpdate): Promise<void> {
    await updateRefs(this.gitDir, [update]);
    await this.#announcePush(update);
  }

  async #announcePush(update: RefUpdate): Promise<void> {
    await announce(this.#site, this.#hosted, 'push', await pushPayload(this.#site, this.#hosted, update, MAINTAINER));
  }
}

function baseUpdate({ base, mergeCommit }: PullRequest): RefUpdate {
  return { ref: `refs/heads/${base.ref}`, before: base.sha, after: mergeCommit };
}
