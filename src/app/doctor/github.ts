import type { Settings } from '../../config/settings/settings.ts';
import { GitHubApp } from '../../services/github/app.ts';
import { type Grant, installationUrl, type Registration } from '../../services/github/registration.ts';
import { checkBranches } from './branches.ts';
import { judgeDeliveries } from './deliveries.ts';
import { judgeGrant, judgeRegistration } from './rights.ts';
import { type Check, check, failed, fromError } from './verdict.ts';

const REMEDY = 'Check the network, and GITHUB_API_URL.';

export async function checkGitHub(settings: Settings): Promise<Check[]> {
  const name = 'github app';
  if (!settings.github) {
    const remedy = 'Start the server and open the link that it prints, or set APP_ID and PRIVATE_KEY.';
    return [{ name, ...failed('There is none.', remedy) }];
  }
  const app = new GitHubApp(settings.github);
  try {
    const [registration, grants] = await Promise.all([app.registration(), app.grants()]);
    return [
      { name, ...judgeRegistration(settings, registration) },
      await check('webhooks', REMEDY, async () => judgeDeliveries(settings, await app.recentDeliveries(), new Date())),
      ...(await checkInstallations(settings, app, registration, grants)),
    ];
  } catch (error) {
    return [{ name, ...fromError(error, REMEDY) }];
  }
}

async function checkInstallations(
  settings: Settings,
  app: GitHubApp,
  registration: Registration,
  grants: Grant[],
): Promise<Check[]> {
  const { owners } = settings.policy;
  const served = grants.filter(({ account }) => owners?.includes(account?.login?.toLowerCase() ?? '') ?? true);
  if (served.length === 0) {
    const remedy = `Install it at ${installationUrl(registration)}`;
    return [{ name: 'installations', ...failed('The App is installed on no account that is served.', remedy) }];
  }
  const checks: Check[] = [];
  for (const grant of served) {
    const name = `installation ${grant.account?.login ?? grant.id}`;
    checks.push({ name, ...judgeGrant(settings, grant, registration) });
    if (grant.suspended_at) continue;
    checks.push(
      ...(await checkBranches(settings, app, grant.id).catch((error) => [{ name, ...fromError(error, REMEDY) }])),
    );
  }
  return checks;
}
