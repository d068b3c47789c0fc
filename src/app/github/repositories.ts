import { z } from 'zod';
import { requireGitHub, type Services } from '../../features/server/services.ts';
import { atMost } from '../../lib/timing.ts';
import type { Repository } from '../../release/repositories/repository.ts';
import { pullRequestPayload, repositoryPayload, toRepository } from '../../services/github/payloads.ts';
import { getRepository, knownRepository } from '../../store/repositories.ts';

/** GitHub waits ten seconds for the answer to a webhook. */
const ASKING_MS = 4000;

const IDENTITY = ['installationId', 'fullName', 'defaultBranch', 'cloneUrl', 'private', 'isArchived'] as const;

export const installationEvent = z.object({ installation: z.object({ id: z.int().positive() }) });
export const repositoryEvent = installationEvent.extend({ repository: repositoryPayload });
export const pullRequestEvent = repositoryEvent.extend({ pull_request: pullRequestPayload });

/**
 * The event's repository as it is now. A payload that differs from the journal may bring news of a rename or a transfer,
 * or may be late or redelivered and predate one. Only GitHub can tell which.
 */
export async function repositoryOf(services: Services, event: z.output<typeof repositoryEvent>): Promise<Repository> {
  const told = toRepository(event.repository, event.installation.id);
  const known = await knownRepository(services.database, told.id);
  if (!known || IDENTITY.every((field) => told[field] === known[field])) return told;
  const listing = requireGitHub(services).repositories(told.installationId);
  const listed = await atMost(ASKING_MS, listing).catch(() => undefined);
  if (!listed) services.queue.add({ kind: 'discover', installation: told.installationId, since: Date.now() });
  return listed?.find(({ id }) => id === told.id) ?? (await getRepository(services.database, told.id)).repository;
}
