import { z } from 'zod';
import type { Obstacle } from '../../release/repositories/protection.ts';
import { type Api, PAGE } from './api.ts';

const SIGNATURES = 'required_signatures';

/** The rules that no direct push of a fresh commit can satisfy. */
const AGAINST_PUSHES = [
  'code_scanning',
  'merge_queue',
  'pull_request',
  'required_deployments',
  'required_status_checks',
  'update',
  'workflows',
];

const rulesPayload = z.array(z.object({ type: z.string(), ruleset_id: z.int().optional() }));
const rulesetPayload = z.object({ current_user_can_bypass: z.string() });
const branchPayload = z.object({
  protected: z.boolean(),
  protection: z.object({ enabled: z.boolean().optional() }).nullish(),
});

type Rule = z.output<typeof rulesPayload>[number];

/** What would refuse the App's push, as far as GitHub tells an App that has no administration permission. */
export async function findObstacles(api: Api, branch: string, isSigned: boolean): Promise<Obstacle[]> {
  const { octokit, name } = api;
  const listing = octokit.paginate(octokit.repos.getBranchRules, { ...name, branch, ...PAGE });
  const rules = rulesPayload.safeParse(await listing.catch(() => undefined)).data ?? [];
  const barring = rules.filter(({ type }) => AGAINST_PUSHES.includes(type) || (type === SIGNATURES && !isSigned));
  const obstacles: Obstacle[] = [];
  for (const id of new Set(barring.map((rule) => rule.ruleset_id))) {
    const mayBypass = id === undefined ? undefined : await mayBypassRuleset(api, id);
    if (mayBypass) continue;
    const isAboutSigning = barring.every(({ type, ruleset_id }) => ruleset_id !== id || type === SIGNATURES);
    obstacles.push({ kind: isAboutSigning ? 'signatures' : 'ruleset', isCertain: mayBypass === false });
  }
  if (await hasClassicProtection(api, branch, rules)) obstacles.push({ kind: 'classic', isCertain: false });
  return obstacles;
}

async function mayBypassRuleset({ octokit, name }: Api, id: number): Promise<boolean | undefined> {
  const ruleset = await ifTold(rulesetPayload, octokit.repos.getRepoRuleset({ ...name, ruleset_id: id }));
  return ruleset && ['always', 'exempt'].includes(ruleset.current_user_can_bypass);
}

/** A ruleset sets `protected` too. */
async function hasClassicProtection({ octokit, name }: Api, branch: string, rules: Rule[]): Promise<boolean> {
  const found = await ifTold(branchPayload, octokit.repos.getBranch({ ...name, branch }));
  return Boolean(found?.protected && (found.protection?.enabled || rules.length === 0));
}

/** Some plans and servers have no rulesets, and no warning is worth the check that would carry it. */
async function ifTold<Told>(schema: z.ZodType<Told>, request: Promise<{ data: unknown }>): Promise<Told | undefined> {
  const reply = await request.catch(() => undefined);
  return schema.safeParse(reply?.data).data;
}
