import type { Context } from 'hono';
import { readCommits } from '../../../src/demo/github/git/history.ts';
import { findBranch } from '../../../src/demo/github/git/refs.ts';
import type { HostedRepository, Site } from '../../../src/demo/github/model.ts';
import { notFound, Refusal } from '../../../src/demo/github/refusal.ts';
import { idOf } from '../../../src/demo/github/resources/common.ts';
import { commitJson, repositoryUrls } from '../../../src/demo/github/resources/repositories.ts';
import { paginate } from '../../../src/demo/github/rest/paging.ts';
import { requestedRepository } from '../../../src/demo/github/rest/repositories.ts';

const RULES = {
  ruleset: {
    type: 'pull_request',
    parameters: {
      dismiss_stale_reviews_on_push: false,
      require_code_owner_review: false,
      require_last_push_approval: false,
      required_approving_review_count: 0,
      required_review_thread_resolution: false,
    },
  },
  signatures: { type: 'required_signatures' },
};

export async function getBranch(site: Site, context: Context): Promise<Response> {
  const repository = requestedRepository(site, context, ['contents', 'read']);
  const name = context.req.param('branch') ?? '';
  const tip = await findBranch(repository.gitDir, name);
  const [commit] = tip ? await readCommits(repository.gitDir, ['--max-count=1', tip]) : [];
  if (!commit) throw new Refusal(404, 'Branch not found');
  const kind = repository.protections.get(`refs/heads/${name}`);
  const { api, web } = repositoryUrls(site, repository);
  return context.json({
    name,
    commit: commitJson(site, repository, commit),
    protected: kind !== undefined,
    protection: { enabled: kind === 'classic' },
    protection_url: `${api}/branches/${name}/protection`,
    _links: { self: `${api}/branches/${name}`, html: `${web}/tree/${name}` },
  });
}

export function getBranchRules(site: Site, context: Context): Response {
  const repository = requestedRepository(site, context, ['metadata', 'read']);
  const applying = rulesetsOf(repository).filter(({ ref }) => ref === `refs/heads/${context.req.param('branch')}`);
  const source = { ruleset_source_type: 'Repository', ruleset_source: repository.fullName };
  return context.json(paginate(context, applying).map(({ id, rule }) => ({ ...rule, ...source, ruleset_id: id })));
}

export function getRuleset(site: Site, context: Context): Response {
  const repository = requestedRepository(site, context, ['metadata', 'read']);
  const ruleset = rulesetsOf(repository).find(({ id }) => String(id) === context.req.param('id'));
  if (!ruleset) throw notFound();
  const { id, ref: name, rule } = ruleset;
  const source = repository.fullName;
  return context.json({ id, name, source, enforcement: 'active', rules: [rule], current_user_can_bypass: 'never' });
}

/** Each ref that has a rule has a ruleset of its own. */
function rulesetsOf({ protections }: HostedRepository): { id: number; ref: string; rule: object }[] {
  return [...protections].flatMap(([ref, kind]) =>
    kind === 'classic' ? [] : { id: idOf(ref), ref, rule: RULES[kind] },
  );
}
