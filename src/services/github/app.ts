import { createAppAuth } from '@octokit/auth-app';
import type { Octokit } from '@octokit/rest';
import { z } from 'zod';
import type { GitHubSettings } from '../../config/settings.ts';
import type { Repository } from '../../release/repository.ts';
import { createInstallationOctokit, createOctokit } from './octokit.ts';
import { repositoryPayload, toRepository } from './payloads.ts';
import { RepositoryClient } from './repository.ts';
import { RenewedToken, type Token } from './tokens.ts';

const installationPayload = z.object({ id: z.int(), suspended_at: z.string().nullish() });
const tokenPayload = z.object({ token: z.string().min(1), expires_at: z.coerce.date() });

/** GitHub, as the App sees it. */
export class GitHubApp {
  readonly #apiUrl: string;
  readonly #asApp: Octokit;
  readonly #tokens = new Map<string, RenewedToken>();

  constructor({ appId, privateKey, apiUrl }: GitHubSettings) {
    this.#apiUrl = apiUrl;
    this.#asApp = createOctokit(apiUrl, { authStrategy: createAppAuth, auth: { appId, privateKey } });
  }

  /** The ids of the installations that are not suspended. */
  async installations(): Promise<number[]> {
    const listed = await this.#asApp.paginate(this.#asApp.apps.listInstallations, { per_page: 100 });
    return z
      .array(installationPayload)
      .parse(listed)
      .filter((installation) => !installation.suspended_at)
      .map(({ id }) => id);
  }

  async repositories(installationId: number): Promise<Repository[]> {
    const octokit = createInstallationOctokit(this.#apiUrl, this.#token(installationId));
    const listed = await octokit.paginate(octokit.apps.listReposAccessibleToInstallation, { per_page: 100 });
    return listed.map((payload) => toRepository(repositoryPayload.parse(payload), installationId));
  }

  /** A client whose token opens this repository and no other. */
  repository(repository: Repository): RepositoryClient {
    return new RepositoryClient(this.#apiUrl, repository, this.#token(repository.installationId, repository.id));
  }

  #token(installationId: number, repositoryId?: number): RenewedToken {
    const key = `${installationId}/${repositoryId ?? '*'}`;
    const token = this.#tokens.get(key) ?? new RenewedToken(() => this.#mint(installationId, repositoryId));
    this.#tokens.set(key, token);
    return token;
  }

  async #mint(installationId: number, repositoryId: number | undefined): Promise<Token> {
    const { data } = await this.#asApp.apps.createInstallationAccessToken({
      installation_id: installationId,
      ...(repositoryId === undefined ? {} : { repository_ids: [repositoryId] }),
    });
    const { token, expires_at } = tokenPayload.parse(data);
    return { value: token, expiresAt: expires_at.getTime() };
  }
}
