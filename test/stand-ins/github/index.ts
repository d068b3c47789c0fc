import { join } from 'node:path';
import { launchGitWith } from '../../../src/demo/github/git/run.ts';
import {
  type GitHubStandIn as DemoGitHub,
  type GitHubOptions,
  generateAppKeys,
  hostRepository,
  type RepositoryOptions,
  startGitHub as startDemoGitHub,
} from '../../../src/demo/github/index.ts';
import { addToInstallation } from '../../../src/demo/github/installations.ts';
import {
  type App,
  type DeliveryOptions,
  findRepository,
  type HostedRepository,
  type Permissions,
  type Site,
  type Token,
} from '../../../src/demo/github/model.ts';
import { addRoutes } from '../../../src/demo/github/rest/index.ts';
import { findUser } from '../../../src/demo/github/users.ts';
import type { Delivery } from '../../../src/demo/github/webhooks.ts';
import { getBranch, getBranchRules, getRuleset } from './branches.ts';
import { existingInstallation, removeFromInstallation, setSuspended, uninstall } from './installations.ts';
import { shellLauncher } from './launcher.ts';
import { getPermission, getTeamMembership, type Teams } from './people.ts';
import { createBranchGuard } from './protection.ts';
import { serveRegistration } from './registration.ts';
import { Repository } from './repository.ts';

launchGitWith(shellLauncher());

/** Finding primes takes longer than the rest of a start, so the Apps of one worker share a key. */
const keys = generateAppKeys();

export type { Repository };

export interface GitHubStandIn extends DemoGitHub {
  createRepository(options: RepositoryOptions): Promise<Repository>;
  /** Takes a repository out of its installation. The repository itself remains. */
  removeRepository(fullName: string): Promise<void>;
  uninstall(owner: string): Promise<void>;
  /** Gives the App a repository again. After `uninstall`, that makes an installation with a new id. */
  install(fullName: string, options?: DeliveryOptions): Promise<void>;
  /** Until `unsuspend`, the installation gets no token and no webhook, and its tokens are refused. */
  suspend(owner: string, options?: DeliveryOptions): Promise<void>;
  unsuspend(owner: string, options?: DeliveryOptions): Promise<void>;
  /** Changes what the App may do, as when owners accept new permissions. Tokens keep what they were minted with. */
  setPermissions(permissions: Permissions): void;
  /** What one installation has accepted. With none, it follows the App again. */
  setAccepted(owner: string, permissions?: Permissions): void;
  /** The App as it is now, which may be changed. */
  readonly app: Pick<App, 'events' | 'registration'>;
  /** `team` is `org/team`. */
  addTeam(team: string, logins: string[]): void;
  /** As when they revoke the App in their settings. */
  revokeUser(login: string): void;
  redeliver(delivery: Delivery): Promise<{ status: number }>;
  readonly tokens: Token[];
}

/** The demo's GitHub, with the means to change the App, its installations and its users. */
export async function startGitHub(options: GitHubOptions): Promise<GitHubStandIn> {
  const github = await startDemoGitHub({ keys: await keys, ...options });
  const { site } = github;
  const teams: Teams = new Map();
  site.guard = await createBranchGuard(join(site.directory, 'hooks'));
  serveRegistration(site, github.routes);
  addRoutes(github.routes.rest, site, [
    ['GET', '/repos/:owner/:repo/collaborators/:login/permission', getPermission],
    ['GET', '/repos/:owner/:repo/branches/:branch{.+}', getBranch],
    ['GET', '/repos/:owner/:repo/rules/branches/:branch{.+}', getBranchRules],
    ['GET', '/repos/:owner/:repo/rulesets/:id', getRuleset],
    ['GET', '/orgs/:org/teams/:team/memberships/:login', (_, context) => getTeamMembership(site, teams, context)],
  ]);
  return Object.assign(github, {
    app: site.app,
    createRepository: async (repository) => new Repository(site, await hostRepository(site, repository)),
    tokens: site.tokens,
    removeRepository: async (fullName) => removeFromInstallation(site, existingRepository(site, fullName)),
    install: (fullName, delivery) => addToInstallation(site, existingRepository(site, fullName), delivery),
    uninstall: (owner) => uninstall(site, owner),
    suspend: (owner, delivery) => setSuspended(site, owner, true, delivery),
    unsuspend: (owner, delivery) => setSuspended(site, owner, false, delivery),
    setPermissions: (permissions) => void Object.assign(site.app, { permissions }),
    setAccepted: (owner, permissions) => void Object.assign(existingInstallation(site, owner), { permissions }),
    addTeam: (team, logins) => void teams.set(team.toLowerCase(), logins),
    revokeUser: (login) => findUser(site, login)?.tokens.clear(),
    redeliver: ({ event, payload, id }) => site.webhooks.deliver(event, payload, id),
  } satisfies Partial<GitHubStandIn>);
}

function existingRepository(site: Site, fullName: string): HostedRepository {
  const repository = findRepository(site, fullName);
  if (!repository) throw new Error(`There is no repository ${fullName}`);
  return repository;
}
