import type { RepositoryClient } from '../services/github/repository.ts';

/** What an action needs to have an effect outside the repository's files. */
export interface Outside {
  github: RepositoryClient;
}
