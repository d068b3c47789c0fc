import { existsSync } from 'node:fs';
import { realpath, stat } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { SettingsError } from '../../../config/settings/environment.ts';
import { pastOf } from '../../../engine/preview/past.ts';
import type { Past } from '../../../engine/preview/types.ts';
import type { Repository } from '../../../release/repositories/repository.ts';
import { Remote } from '../../../services/git/remote.ts';
import { GitRepository } from '../../../services/git/repository.ts';
import { commitsOfTags, parseTagListing } from '../../../services/git/tags.ts';
import { LocalGit } from '../local-git.ts';
import { repositoryRoot } from '../repository-root.ts';
import { DiskFiles } from './files.ts';

/** `https://host/owner/name.git`, `ssh://git@host:22/owner/name` or `git@host:owner/name.git`. */
const REMOTE = /^(?:(\w+):\/\/)?(?:[^/]*@)?([^/:@]+)(:\d+(?=\/[^/]+\/))?[:/](?:.*\/)?([^/:]+)\/([^/:]+)$/;

/** The user's own checkout. It is only ever read, and every question has an answer even without git. */
export class LocalCheckout {
  readonly files: DiskFiles;
  readonly #git: LocalGit | undefined;
  #tags: Promise<Map<string, string>> | undefined;

  static async open(directory: string): Promise<LocalCheckout> {
    if (!(await stat(directory).catch(() => undefined))?.isDirectory()) {
      throw new SettingsError(`${directory} is not a directory. Name the root of a checkout.`);
    }
    return new LocalCheckout(repositoryRoot(await realpath(directory)));
  }

  private constructor(root: string) {
    this.files = new DiskFiles(root);
    this.#git = existsSync(join(root, '.git')) ? new LocalGit(root) : undefined;
  }

  async origin(): Promise<Pick<Repository, 'fullName' | 'htmlUrl'> | undefined> {
    const url = await this.#git?.line('config', '--get', 'remote.origin.url');
    return url ? parseRemote(url) : undefined;
  }

  async hasOrigin(): Promise<boolean> {
    return (await this.#git?.line('config', '--get', 'remote.origin.url')) !== undefined;
  }

  get name(): string {
    return basename(this.files.root).replace(/[^\w.-]/g, '-');
  }

  async currentBranch(): Promise<string | undefined> {
    return this.#git?.line('branch', '--show-current');
  }

  /** `existing` is a branch that git need not be asked about. */
  async defaultBranch(fallback = 'main', existing?: string): Promise<string> {
    const named = await this.#git?.line('symbolic-ref', '--quiet', 'refs/remotes/origin/HEAD');
    return named ? named.replace('refs/remotes/origin/', '') : this.usualBranch(fallback, existing);
  }

  /** What is likely to be the default branch, where no remote names it. */
  async usualBranch(fallback: string, existing?: string): Promise<string> {
    for (const usual of ['main', 'master'])
      if (usual === existing || (await this.#refsOf(usual)).length > 0) return usual;
    return (await this.currentBranch()) ?? fallback;
  }

  /** The newest commit that HEAD shares with the branch, here or on origin, and how many commits HEAD has since. */
  async forkPoint(branch: string): Promise<{ commit: string; ahead: number } | undefined> {
    const commit = await this.#git?.line('merge-base', 'HEAD', ...(await this.#refsOf(branch)));
    if (!commit) return undefined;
    return { commit, ahead: Number(await this.#git?.line('rev-list', '--count', `${commit}..HEAD`)) };
  }

  /** What has been committed since `commit`, and what is not committed yet. A rename is both of its paths. */
  async changedSince(commit: string): Promise<string[]> {
    const committed = await this.#git?.records('diff-tree', '-r', '-z', '--name-only', commit, 'HEAD');
    const status = await this.#git?.records('status', '--porcelain', '-z', '--no-renames', '--untracked-files=all');
    return [...new Set([...(committed ?? []), ...(status ?? []).map((record) => record.slice('XY '.length))])];
  }

  async readAt(commit: string, path: string): Promise<Uint8Array | undefined> {
    return this.#git?.bytes('cat-file', 'blob', `${commit}:${path}`);
  }

  async lastSubject(): Promise<string | undefined> {
    return this.#git?.line('log', '-1', '--no-show-signature', '--format=%s');
  }

  async recentSubjects(): Promise<string> {
    return (await this.#git?.line('log', '-50', '--no-show-signature', '--format=%s')) ?? '';
  }

  /** Each tag's commit, whether or not HEAD's history has that. */
  tags(): Promise<Map<string, string>> {
    this.#tags ??= this.#listTags();
    return this.#tags;
  }

  async #listTags(): Promise<Map<string, string>> {
    return commitsOfTags(parseTagListing((await this.#git?.line('show-ref', '--tags', '--dereference')) ?? ''));
  }

  async head(): Promise<{ repository: GitRepository; commit: string } | undefined> {
    const [gitDir, commit] = (await this.#git?.line('rev-parse', '--absolute-git-dir', 'HEAD'))?.split('\n') ?? [];
    return gitDir && commit ? { repository: new GitRepository(gitDir, new Remote('origin')), commit } : undefined;
  }

  /** Only the tags in HEAD's history. One on a later commit says only that the checkout is behind. */
  async past(): Promise<(Past & { close(): void }) | undefined> {
    const head = await this.head();
    if (!head) return undefined;
    const { repository, commit: tip } = head;
    const past = pastOf(repository, tip);
    // Git walks the history while the rest of the checkout is looked at. Whoever asks for it hears of a failure.
    const reading = Promise.all([this.tags(), past.history()]).then(([all, history]) => ({
      history,
      tags: new Map([...all].filter(([, commit]) => history.has(commit))),
    }));
    reading.catch(() => undefined);
    const known = {
      tags: async () => (await reading).tags,
      holds: async (commit: string) => (await reading).history.has(commit),
      history: async () => (await reading).history,
    };
    return { ...past, ...known, close: () => repository.objects.close() };
  }

  async isShallow(): Promise<boolean> {
    return (await this.#git?.line('rev-parse', '--is-shallow-repository')) === 'true';
  }

  async #refsOf(branch: string): Promise<string[]> {
    const refs = [`refs/heads/${branch}`, `refs/remotes/origin/${branch}`];
    const listing = await this.#git?.line('for-each-ref', '--format=%(refname)', ...refs);
    return listing?.split('\n').filter((ref) => refs.includes(ref)) ?? [];
  }
}

/** Nothing for a remote that is a path. Credentials in the address are dropped. */
export function parseRemote(url: string): Pick<Repository, 'fullName' | 'htmlUrl'> | undefined {
  const [, scheme = '', host, port = '', owner, name] = REMOTE.exec(url.replace(/(\.git)?\/?$/, '')) ?? [];
  if (!host || !url.includes(':') || url.startsWith('file:')) return undefined;
  const fullName = `${owner}/${name}`;
  if (scheme.startsWith('http')) return { fullName, htmlUrl: `${scheme}://${host}${port}/${fullName}` };
  // Any other is a name from the user's SSH config, such as `github.com-work`.
  const isRealHost = /\.[a-z]+$/i.test(host) && host !== 'ssh.github.com';
  return { fullName, htmlUrl: `https://${isRealHost ? host : 'github.com'}/${fullName}` };
}
