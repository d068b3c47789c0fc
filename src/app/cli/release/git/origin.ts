import { resolve } from 'node:path';
import { LastingFault } from '../../../../lib/faults.ts';
import { during, lendTerminal } from '../../../../lib/progress.ts';
import { CHECKS_NEED_RULESET, REMEDIES } from '../../../../release/repositories/protection.ts';
import type { GitOptions } from '../../../../services/git/command.ts';
import { GitError } from '../../../../services/git/command.ts';
import { authorization, Remote } from '../../../../services/git/remote.ts';
import type { ListedTag } from '../../../../services/git/tags.ts';
import { parseTagListing } from '../../../../services/git/tags.ts';
import type { JobSettings } from '../settings.ts';
import type { WorkTree } from './work-tree.ts';

/** A remote without the `tagOpt` that CI systems give `origin`, so that a fetch brings the branch's tags along. */
export const WITH_TAGS = 'expeditor-origin';

const OWN_TOKEN = "GitHub Actions' own token cannot be let through, so use another";

/** Only ssh may ask at the terminal, for a passphrase or about a host's key. */
const OVER_SSH = /^(?:(?:git\+)?ssh:|[^/:]+:(?!\/\/))/;

const REFUSED =
  /could not read (?:Username|Password)|Authentication failed|returned error: 40[134]|Permission denied|not found|does not appear to be a git repository/i;

/** The checkout's `origin`, reached with the job's own git settings and credentials. */
export class Origin extends Remote {
  /** What lets any git on this machine sign in to it, besides the user's own settings. */
  readonly credentials: [key: string, value: string][];
  override readonly remedies = {
    ...REMEDIES,
    ruleset: `Give the job the token of an App or an account on the ruleset's bypass list. ${OWN_TOKEN}`,
    classic: `Give the job the token of an App or an account that may bypass the protection rule's required pull requests. ${OWN_TOKEN}. ${CHECKS_NEED_RULESET}`,
  };
  readonly #tree: WorkTree;

  constructor(tree: WorkTree, settings: JobSettings) {
    super('origin');
    this.#tree = tree;
    this.credentials = tokenHeader(tree, this.address, settings);
  }

  override get address(): string {
    const url = this.#tree.settings.get('remote.origin.url') ?? '';
    return url.startsWith('.') ? resolve(this.#tree.root, url) : url;
  }

  override git(args: string[], options: GitOptions = {}): Promise<string> {
    const settings = gitSettings([...this.credentials, [`remote.${WITH_TAGS}.url`, this.address]]);
    const run = (): Promise<string> =>
      super.git(args, { ...options, asUser: true, cwd: this.#tree.root, env: settings });
    const activity = args.includes('push') ? 'Pushing to origin' : 'Fetching from origin';
    return during(activity, OVER_SSH.test(this.address) ? () => lendTerminal(run) : run);
  }

  override toFault(error: unknown): unknown {
    if (!(error instanceof GitError) || !REFUSED.test(error.stderr)) return super.toFault(error);
    return new LastingFault(
      `${error.message}\nThe job cannot read or write origin. GITHUB_TOKEN must be set to a valid token with write access to the ` +
        "repository's contents (in GitHub Actions, permissions: contents: write), unless git has credentials of its own.",
    );
  }

  /** A checkout has only some of the remote's tags, and may have others that were never pushed. */
  async survey(): Promise<{ defaultBranch: string | undefined; tags: Map<string, ListedTag> }> {
    const listing = await this.read(['ls-remote', '--symref', 'origin', 'HEAD', 'refs/tags/*']);
    return { defaultBranch: /^ref: refs\/heads\/(.+)\tHEAD$/m.exec(listing)?.[1], tags: parseTagListing(listing) };
  }
}

/** Git settings as variables, after any that the job has set in that way. Thus they are in no file and no arguments. */
export function gitSettings(settings: [key: string, value: string][]): Record<string, string> {
  const first = Number(process.env.GIT_CONFIG_COUNT) || 0;
  const variables = settings.flatMap(([key, value], index) => [
    [`GIT_CONFIG_KEY_${first + index}`, key],
    [`GIT_CONFIG_VALUE_${first + index}`, value],
  ]);
  return { ...Object.fromEntries(variables), GIT_CONFIG_COUNT: String(first + settings.length) };
}

/** The token goes only to GitHub's own host. It is left out if the checkout signs in by itself, as two headers are refused. */
function tokenHeader(tree: WorkTree, address: string, settings: JobSettings): [string, string][] {
  const { GITHUB_TOKEN: token, GITHUB_API_URL: api, GITHUB_SERVER_URL: web = api } = settings;
  const url = /^https?:/.test(address) && URL.canParse(address) ? new URL(address) : undefined;
  const hosts = [api, web].map((each) => new URL(each).hostname.replace(/^api\./, ''));
  if (!token || !url || url.username || !hosts.includes(url.hostname) || headersOf(tree).length > 0) return [];
  return [[`http.${address}.extraHeader`, authorization(token)]];
}

/** The headers that the checkout sends by its own settings, as those of `actions/checkout`. */
export function headersOf({ settings }: WorkTree): [string, string][] {
  return [...settings].filter(([key, value]) => /^http\..*extraheader$/.test(key) && /^authorization:/i.test(value));
}
