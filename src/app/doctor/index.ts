import type { Settings } from '../../config/settings/settings.ts';
import { during } from '../../lib/progress.ts';
import { checkGitHub } from './github.ts';
import { checkDisk, checkGit, checkRepositoryKey, checkSandbox, checkSigningKey } from './host.ts';
import { checkBuildkite, checkSlack } from './services.ts';
import { checkBucket, checkDatabase, checkRedis } from './storage.ts';
import { checkVault } from './vault.ts';
import type { Check } from './verdict.ts';

type Examiner = (settings: Settings) => Promise<Check | Check[]>;

const EXAMINERS: Record<string, Examiner> = {
  git: checkGit,
  'the signing key': checkSigningKey,
  'the repository key': checkRepositoryKey,
  'the disk': checkDisk,
  'the sandbox': checkSandbox,
  'the database': checkDatabase,
  Redis: checkRedis,
  'the bucket': checkBucket,
  Slack: checkSlack,
  Vault: checkVault,
  Buildkite: checkBuildkite,
  GitHub: checkGitHub,
};

/** Asks each service that the settings name, all at once. It pushes, posts and builds nothing. */
export async function examine(settings: Settings): Promise<Check[]> {
  const all = Object.entries(EXAMINERS);
  const left = new Set(Object.keys(EXAMINERS));
  const checks = await during(
    () => `Checking ${[...left].join(', ')}: ${all.length - left.size} of ${all.length} done`,
    () => Promise.all(all.map(([name, examiner]) => examiner(settings).finally(() => left.delete(name)))),
  );
  return checks.flat();
}
