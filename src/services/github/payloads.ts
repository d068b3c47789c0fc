import { z } from 'zod';
import type { Repository } from '../../release/repository.ts';

/** A repository as both the API and webhooks give it. */
export const repositoryPayload = z.object({
  id: z.int().positive(),
  full_name: z.string().regex(/^[^/:\s]+\/[^/:\s]+$/),
  default_branch: z.string().min(1),
  clone_url: z.string().min(1),
  html_url: z.string().min(1),
  private: z.boolean().default(true),
});

export function toRepository(payload: z.output<typeof repositoryPayload>, installationId: number): Repository {
  return {
    id: payload.id,
    installationId,
    fullName: payload.full_name,
    defaultBranch: payload.default_branch,
    cloneUrl: payload.clone_url,
    htmlUrl: payload.html_url,
    private: payload.private,
  };
}
