import type { Octokit } from '@octokit/rest';
import { z } from 'zod';
import type { Repository } from '../../release/repository.ts';
import { Remote } from '../git/remote.ts';
import { statusOf } from './faults.ts';
import { createInstallationOctokit } from './octokit.ts';
import type { RenewedToken } from './tokens.ts';

const filePayload = z.object({ type: z.literal('file'), size: z.number().optional(), content: z.string() });
const commitsPayload = z.array(z.object({ commit: z.object({ message: z.string() }) }));

/** One repository on GitHub, through a token that opens no other. */
export class RepositoryClient {
  readonly remote: Remote;
  readonly credentials: RenewedToken;
  readonly #octokit: Octokit;
  readonly #name: { owner: string; repo: string };

  constructor(apiUrl: string, repository: Repository, credentials: RenewedToken) {
    const [owner = '', repo = ''] = repository.fullName.split('/');
    this.remote = new Remote(repository.cloneUrl, credentials);
    this.credentials = credentials;
    this.#octokit = createInstallationOctokit(apiUrl, credentials);
    this.#name = { owner, repo };
  }

  /** Reads a small file without a clone. GitHub leaves out the content above 1 MB, and then only its size is true. */
  async readFile(ref: string, path: string): Promise<Buffer | undefined> {
    const reply = await unlessMissing(this.#octokit.repos.getContent({ ...this.#name, path, ref }));
    const file = filePayload.safeParse(reply?.data).data;
    return file && (file.content ? Buffer.from(file.content, 'base64') : Buffer.alloc(file.size ?? 0));
  }

  /** The messages of a pull request's commits, oldest first. */
  async commitMessages(pullRequest: number): Promise<string[]> {
    const parameters = { ...this.#name, pull_number: pullRequest, per_page: 100 };
    const commits = await unlessMissing(this.#octokit.paginate(this.#octokit.pulls.listCommits, parameters));
    return commitsPayload.parse(commits ?? []).map(({ commit }) => commit.message);
  }
}

async function unlessMissing<Reply>(request: Promise<Reply>): Promise<Reply | undefined> {
  try {
    return await request;
  } catch (fault) {
    if (statusOf(fault) === 404) return undefined;
    throw fault;
  }
}
