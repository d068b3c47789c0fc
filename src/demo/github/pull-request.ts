import { announce, announcePush, envelope, headCommitJson, pullRequestPayload } from './events.ts';
import { readDrafts } from './git/history.ts';
import { findBranch, NO_COMMIT, type RefUpdate, resolveCommit, updateRefs } from './git/refs.ts';
import { type Files, identityOf, writeCommits } from './git/write-commits.ts';
import { type MergeMethod, writeMerge } from './merge.ts';
import {
  type HostedRepository,
  MAINTAINER,
  type PullRequest,
  type Site,
  sameName,
  stateOf,
  type Tip,
  useLabel,
} from './model.ts';
import { editPullRequest, headRefOf, markClosed, moveHead } from './proposals.ts';
import type { Json } from './resources/common.ts';
import { labelJson } from './resources/issues.ts';
import type { Turns } from './turns.ts';

export interface LandOptions {
  method?: MergeMethod;
  /** With `false`, the merge's webhooks are lost. */
  deliver?: boolean;
}

export interface MergedPullRequest {
  number: number;
  mergeCommit: string;
  payload: Json;
  /** Sends the `pull_request` webhook, with a new delivery id each time. */
  deliver(): Promise<{ status: number }>;
}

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

export function markMerged(pull: PullRequest, { before, after }: RefUpdate): void {
  markClosed(pull);
  pull.base = { ref: pull.base.ref, sha: before };
  pull.mergeCommit = after;
}

export async function announceMerge(
  site: Site,
  repository: HostedRepository,
  pull: PullRequest,
  update: RefUpdate,
  isDelivered = true,
): Promise<MergedPullRequest> {
  const payload = pullRequestPayload(site, repository, pull, { action: 'closed' });
  const deliver = (): Promise<{ status: number }> => announce(site, repository, 'pull_request', payload);
  if (isDelivered) {
    await announcePush(site, repository, update);
    await deliver();
  }
  return { number: pull.number, mergeCommit: update.after, payload, deliver };
}
