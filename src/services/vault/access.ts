import type { Grants } from '../../config/settings/policy.ts';
import { LastingFault } from '../../lib/faults.ts';
import { matchesGlob } from '../../lib/glob.ts';

/** Whose code asks: the release branch's, a pull request's from the same repository, a fork's, or a public pipeline's. */
export type Trust = 'merged' | 'unmerged' | 'fork' | 'public';

/** What the policy file lets some code have. */
export interface Access {
  project: string;
  trust: Trust;
  /** Over paths and accounts. */
  globs: string[];
  vaultPolicies: string[];
}

export function accessOf(project: string, grants: Grants, trust: Trust): Access {
  const globs = { merged: grants.secrets, unmerged: grants.pullRequestSecrets, fork: [], public: [] }[trust];
  return { project, trust, globs, vaultPolicies: trust === 'merged' ? grants.vaultPolicies : [] };
}

/** These would give away the server's own token, or Vault's set-up, to a project that was granted `*`. */
const VAULTS_OWN = /^(auth|sys)\/|\/auth\/token\//i;

/**
 * In a KV v2 mount, the secret is judged and not its spelling: `data/` is taken out of the path and the globs alike.
 * Otherwise `secret/d*` would open every secret in the mount.
 */
export function allowsPath({ globs }: Access, path: string, versionedMount?: string): boolean {
  const plain = (text: string): string => (versionedMount ? withoutData(text, versionedMount) : text);
  return !VAULTS_OWN.test(path) && globs.some((glob) => matchesGlob(plain(glob.replace(/^\//, '')), plain(path)));
}

export function allowsAccount({ globs }: Access, account: string): boolean {
  return globs.some((glob) => matchesGlob(glob, account));
}

/** `mount` ends in a slash. */
export function withoutData(path: string, mount: string): string {
  return path.startsWith(`${mount}data/`) ? mount + path.slice(`${mount}data/`.length) : path;
}

export function notGranted({ project, trust }: Access, what: string): LastingFault {
  const notInPolicy = (key: string): string =>
    `The policy file does not grant ${what} to ${project}. The operator can add it to the project's ${key}.`;
  const reasons: Record<Trust, string> = {
    merged: notInPolicy('secrets'),
    unmerged: notInPolicy('pull_request_secrets, which unmerged code may read'),
    fork: `A fork's pull request gets no secrets, so ${what} is denied. Leave the step out of pull request builds.`,
    public: `A public pipeline gets no secrets, so ${what} is denied. Move the step to a private pipeline.`,
  };
  return new LastingFault(reasons[trust]);
}
