import { existsSync, realpathSync } from 'node:fs';
import { join } from 'node:path';
import { CONFIG_PATH } from '../../config/load.ts';
import { LocalGit } from './local-git.ts';

/** Nothing if the directory is the root of its repository, or has no config. */
export function whyConfigDoesNotCount(directory: string, root: string): string | undefined {
  if (realpathSync(directory) === root || !existsSync(join(directory, CONFIG_PATH))) return undefined;
  return `${directory} has a config, but only that at the repository's root counts. Move it to ${root}.`;
}

/** For a command that goes on with such a config, as if its directory had no history. */
export async function warnOfNestedConfig(directory: string): Promise<void> {
  if (existsSync(join(directory, '.git'))) return;
  const root = await new LocalGit(directory).line('rev-parse', '--show-toplevel');
  const why = root && whyConfigDoesNotCount(directory, root);
  if (why) console.error(`warning: ${why}`);
}
