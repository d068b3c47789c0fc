import {
  announce,
  announcePush,
  envelope,
  headCommitJson,
  pullRequestPayload,
} from '../../../src/demo/github/events.ts';
import { readCommits } from '../../../src/demo/github/git/history.ts';
import { findBranch, NO_COMMIT, resolveCommit, updateRefs } from '../../../src/demo/github/git/refs.ts';
import { gitText } from '../../../src/demo/github/git/run.ts';
import {
  type Draft,
  type Files,
  identityOf,
  type StoredFile,
  writeCommits,
} from '../../../src/demo/github/git/write-commits.ts';
import {
  announceMerge,
  type LandOptions,
  type MergedPullRequest,
  type MergeMethod,
  markMerged,
  writeMerge,
} from '../../../src/demo/github/merge.ts';
import {
  type HostedRepository,
  MAINTAINER,
  type PullRequest,
  type Site,
  sameName,
  stateOf,
  type Tip,
  useLabel,
} from '../../../src/demo/github/model.ts';
import { editPullRequest, headRefOf, markClosed, moveHead } from '../../../src/demo/github/proposals.ts';
import type { Json } from '../../../src/demo/github/resources/common.ts';
import { labelJson } from '../../../src/demo/github/resources/issues.ts';
import type { Turns } from '../../../src/demo/github/turns.ts';

/** What people do to a pull request. Each method returns once the webhooks that it causes have been answered. */
export class PullRequestHandle {
  readonly #site: Site;
  readonly #repository: HostedRepository;
  readonly #pull: PullRequest;
  readonly #turns: Turns;

  constructor(site: Site, repository: HostedRepository, pull: PullRequest, turns: Turns) {
    this.#site = site;
    this.#repository = repository;
    this.#pull = pull;
    this.#turns = turns;
  }

  get number(): number {
    return this.#pull.number;
  }

  get title(): string {
    return this.#pull.title;
  }

  get body(): string | null {
    return this.#pull.body;
  }

  get author(): string {
    return this.#pull.author;
  }

  get labels(): string[] {
    return this.#pull.labels;
  }

  get assignees(): string[] {
    return this.#pull.assignees;
  }

  get base(): Tip {
    return this.#pull.base;
  }

  get head(): Tip {
    return this.#pull.head;
  }

  get state(): 'open' | 'closed' {
    return stateOf(this.#pull);
  }

  /** Adds a commit and returns its id. */
  async push(files: Files, message = 'Update files'): Promise<string> {
    const { gitDir } = this.#repository;
    const { isFork, head } = this.#pull;
    const ref = isFork ? headRefOf(this.#pull) : `refs/heads/${head.ref}`;
    const author = identityOf(this.author);
    const { before, after } = await this.#turns.atTip(ref, async (before) => {
      const draft = { message, author, committer: author, parents: [before], changes: [files] };
      const [after = NO_COMMIT] = await writeCommits(gitDir, [draft]);
      await updateRefs(gitDir, [{ ref, before, after }]);
      await moveHead(this.#repository, this.#pull, after);
      return { before, after };
    });
    if (!isFork) await announcePush(this.#site, this.#repository, { ref, before, after }, this.author);
    await this.#announce('synchronize', { before, after });
    return after;
  }

  edit(words: { title?: string; body?: string }): Promise<void> {
    return editPullRequest(this.#site, this.#repository, this.#pull, { ...words, sender: MAINTAINER });
  }

  async label(name: string): Promise<void> {
    const label = useLabel(this.#repository, name);
    this.#pull.labels = [...new Set([...this.labels, label])];
    await this.#announce('labeled', { label: labelJson(this.#site, this.#repository, label) });
  }

  async unlabel(name: string): Promise<void> {
    this.#pull.labels = this.labels.filter((label) => !sameName(label, name));
    await this.#announce('unlabeled', { label: labelJson(this.#site, this.#repository, name) });
  }

  async close(): Promise<void> {
    markClosed(this.#pull);
    await this.#announce('closed');
  }

  async merge({ method, deliver }: LandOptions = {}): Promise<MergedPullRequest> {
    const ref = `refs/heads/${this.base.ref}`;
    const update = await this.#turns.atTip(ref, async (before) => {
      const landing = { ref, before, after: await this.#writeMerge(before, method) };
      await updateRefs(this.#repository.gitDir, [landing]);
      markMerged(this.#pull, landing);
      return landing;
    });
    return announceMerge(this.#site, this.#repository, this.#pull, update, deliver);
  }

  /** Puts it in the merge queue, and returns the commit on which the queue expects checks. */
  async enqueue(): Promise<string> {
    const [site, repository] = [this.#site, this.#repository];
    const tip = await resolveCommit(repository.gitDir, `refs/heads/${this.base.ref}`);
    const sha = await this.#writeMerge(tip, 'squash');
    const ref = `refs/heads/gh-readonly-queue/${this.base.ref}/pr-${this.number}-${tip}`;
    await updateRefs(repository.gitDir, [{ ref, before: NO_COMMIT, after: sha }]);
    const base = { base_sha: tip, base_ref: `refs/heads/${this.base.ref}` };
    const group = { ...base, head_sha: sha, head_ref: ref, head_commit: await headCommitJson(repository, sha) };
    const payload = { action: 'checks_requested', merge_group: group, ...envelope(site, repository) };
    await announce(site, repository, 'merge_group', payload);
    return sha;
  }

  async #writeMerge(tip: string, method: MergeMethod | undefined): Promise<string> {
    const [repository, pull] = [this.#repository, this.#pull];
    if (pull.closedAt) throw new Error(`Pull request #${pull.number} is closed`);
    // The App's push is answered before the pull request has followed it.
    const pushed = pull.isFork ? undefined : await findBranch(repository.gitDir, pull.head.ref);
    if (pushed && pushed !== pull.head.sha) await moveHead(repository, pull, pushed);
    const commits = await readDrafts(repository.gitDir, tip, pull.head.sha);
    return writeMerge(repository, { pull, commits, tip }, method);
  }

  async #announce(action: string, details: Json = {}): Promise<void> {
    this.#pull.updatedAt = new Date();
    const payload = pullRequestPayload(this.#site, this.#repository, this.#pull, { action, details });
    await announce(this.#site, this.#repository, 'pull_request', payload);
  }
}

/** The commits that `head` has and `base` has not, in a form that can be written again on another parent. */
async function readDrafts(gitDir: string, base: string, head: string): Promise<Draft[]> {
  const commits = await readCommits(gitDir, ['--no-merges', `${base}..${head}`]);
  return Promise.all(
    commits.map(async ({ sha, message, author, committer, parents }) => {
      return { message, author, committer, parents, changes: [await readChanges(gitDir, sha)] };
    }),
  );
}

async function readChanges(gitDir: string, commit: string): Promise<StoredFile[]> {
  const raw = await gitText(gitDir, ['diff-tree', '-r', '-z', '--root', '--no-commit-id', '--no-renames', commit]);
  const entries = raw.matchAll(/:\d+ (\d+) \w+ (\w+) \w\0([^\0]+)\0/g);
  return [...entries].map(([, mode = '', blob = '', path = '']) => ({ path, mode, blob }));
}
