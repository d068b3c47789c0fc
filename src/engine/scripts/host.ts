import type { Grants } from '../../config/settings/policy.ts';
import type { Identity } from '../../release/repositories/commit-message.ts';
import type { Sandbox } from '../../services/scripts/sandbox.ts';
import type { ResolveSecrets } from '../../services/vault/types.ts';
import type { GitBranch } from '../git/branch.ts';
import type { RunLog } from '../log.ts';

/** The machine that a repository's code runs on: what it gives that code, and what it keeps from it. */
export interface ScriptHost {
  git: GitBranch;
  sandbox: Sandbox;
  /** Where checkouts go. Whatever is in it may be deleted. */
  directory: string;
  /** For a script whose action sets no limit. */
  timeoutMs: number;
  /** Whether an image may be built. */
  containers: Grants['containers'];
  resolveSecrets: ResolveSecrets;
  /** A script's git identity and credentials. `home` is an empty directory for it. */
  environment(
    account: { home: string; identity: Identity; timeoutMs: number },
    log: RunLog,
  ): Promise<Record<string, string>>;
  /** For `get_github_file`. Nothing if the file does not exist, or is not open to this project. */
  readFile(fullName: string, ref: string, path: string): Promise<Buffer | undefined>;
  postToSlack(channel: string, text: string): Promise<void>;
  /** How much output the run has stored so far. */
  logSize(): Promise<number>;
}
