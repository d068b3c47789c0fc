import { type Context, Hono } from 'hono';
import { z } from 'zod';
import { findConfigProposal, proposeConfig } from '../../../features/projects/config-proposal.ts';
import { requireGitHub, type Services, whyNotServed } from '../../../features/server/services.ts';
import { LastingFault, PassingFault } from '../../../lib/faults.ts';
import type { Repository } from '../../../release/repositories/repository.ts';
import { installationUrl } from '../../../services/github/registration.ts';
import { projectsOfRepository } from '../../../store/projects.ts';
import { getRepository, knownRepository, listIdleRepositories } from '../../../store/repositories.ts';
import { HttpError, parseInput } from '../../http/errors.ts';
import { mayRead, mayWrite, notFound, type SignedIn } from '../viewer.ts';
import { ListPage, RepositoryPage } from './pages.tsx';

const ONE = '/:id{[0-9]{1,15}}';

const listQuery = z.object({
  q: z.string().trim().max(200).default(''),
  after: z.string().optional(),
  limit: z.coerce.number().int().min(1).max(200).default(50),
});

export function repositoryRoutes(services: Services): Hono<SignedIn> {
  const { database } = services;
  return new Hono<SignedIn>()
    .get('/', async (context) => {
      const { viewer } = context.var;
      const { q: search, after, limit } = parseInput(listQuery, context.req.query());
      const found = await listIdleRepositories(database, { among: viewer.readable, search, after, limit: limit + 1 });
      const listed = found.slice(0, limit);
      const last = found.length > limit ? listed.at(-1)?.repository.fullName : undefined;
      const next = last && `/repositories?${new URLSearchParams({ ...context.req.query(), after: last })}`;
      const hasApp = services.github !== undefined;
      return context.render(<ListPage {...{ viewer, listed, search, next, hasApp }} />, { title: 'Repositories' });
    })
    .get('/install', async (context) =>
      context.redirect(installationUrl(await fromGitHub(() => requireGitHub(services).registration())), 303),
    )
    .get(ONE, async (context) => {
      const repository = await requireRepository(services, context);
      const project = (await projectsOfRepository(database, repository.id)).find(({ active }) => active)?.id;
      const hasConfig = (await getRepository(database, repository.id)).scan.releaseBranches.length > 0;
      const proposal = hasConfig ? undefined : await fromGitHub(() => findConfigProposal(services, repository));
      const page = <RepositoryPage viewer={context.var.viewer} {...{ repository, project, hasConfig, proposal }} />;
      return context.render(page, { title: repository.fullName });
    })
    .post(`${ONE}/config`, async (context) => {
      const { viewer } = context.var;
      const repository = await requireRepository(services, context);
      if (!mayWrite(viewer, { repository }))
        throw new HttpError(403, 'not_allowed', `This takes write access to ${repository.fullName} on GitHub.`);
      await fromGitHub(() => proposeConfig(services, repository, viewer.actor.name));
      return context.redirect(`/repositories/${repository.id}`, 303);
    });
}

async function requireRepository(services: Services, context: Context<SignedIn>): Promise<Repository> {
  const repository = await knownRepository(services.database, Number(context.req.param('id')));
  const isServed = repository && !whyNotServed(services, repository.fullName);
  if (isServed && mayRead(context.var.viewer, { repository })) return repository;
  throw notFound();
}

/** A fault names its cause and remedy, which the person can act on. */
async function fromGitHub<Result>(work: () => Promise<Result>): Promise<Result> {
  try {
    return await work();
  } catch (fault) {
    if (fault instanceof LastingFault) throw new HttpError(409, 'refused', fault.message);
    if (fault instanceof PassingFault) throw new HttpError(503, 'github_unavailable', `${fault.message}\nTry again.`);
    throw fault;
  }
}
