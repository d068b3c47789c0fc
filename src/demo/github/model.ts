import type { DiffSize } from './git/history.ts';
import type { Protections } from './protection.ts';
import type { Webhooks } from './webhooks.ts';

export type Permissions = Record<string, 'read' | 'write'>;

/** Everything that one stand-in knows. */
export interface Site {
  apiUrl: string;
  webUrl: string;
  directory: string;
  hooksDirectory: string;
  app: App;
  installations: Installation[];
  repositories: HostedRepository[];
  tokens: Token[];
  webhooks: Webhooks;
  nextId(): number;
}

export interface App {
  id: number;
  slug: string;
  publicKey: string;
  permissions: Permissions;
}

export interface Installation {
  id: number;
  owner: string;
  createdAt: Date;
  repositories: HostedRepository[];
}

export interface HostedRepository {
  id: number;
  owner: string;
  name: string;
  fullName: string;
  defaultBranch: string;
  isPrivate: boolean;
  createdAt: Date;
  gitDir: string;
  protections: Protections;
  pullRequests: Map<number, PullRequest>;
}

export interface PullRequest {
  id: number;
  number: number;
  title: string;
  body: string | null;
  author: string;
  labels: string[];
  base: { ref: string; sha: string };
  head: { ref: string; sha: string };
  commitCount: number;
  size: DiffSize;
  mergeCommit: string;
  mergedAt: Date;
}

export interface Token {
  token: string;
  installationId: number;
  /** The full names of the repositories that it covered when it was issued. */
  repositories: string[];
  /** A token that was not narrowed also covers repositories that join its installation later. */
  isNarrowed: boolean;
  permissions: Permissions;
  /** Set this to the past to make the token expire. */
  expiresAt: Date;
}

/** The account that merges, pushes and installs. */
export const MAINTAINER = 'release-manager';

export function sameName(left: string, right: string): boolean {
  return left.toLowerCase() === right.toLowerCase();
}

export function findRepository(site: Site, fullName: string): HostedRepository | undefined {
  return site.repositories.find((repository) => sameName(repository.fullName, fullName));
}

export function installationOf(site: Site, repository: HostedRepository): Installation | undefined {
  return site.installations.find(({ repositories }) => repositories.includes(repository));
}
