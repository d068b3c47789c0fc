import { LastingFault, messageOf } from '../../lib/faults.ts';
import { type Change, type InstallOptions, installPackage, removePackage } from '../../packaging/install/index.ts';
import { hasCode } from '../../packaging/install/root.ts';
import { changelogOf } from '../../packaging/manifest/changelog.ts';
import { formatChangelog } from '../../packaging/manifest/changelog-text.ts';
import { print } from './print.ts';

interface Printing {
  json?: boolean;
}

interface ChangelogOptions extends Printing {
  version?: string;
  major?: boolean;
  minor?: boolean;
  patch?: boolean;
}

export async function install(tarball: string, options: InstallOptions & Printing): Promise<void> {
  report('Installed', await installPackage(tarball, options).catch(adviseOnRights), options);
}

export async function remove(which: string, options: InstallOptions & Printing): Promise<void> {
  report('Removed', await removePackage(which, options).catch(adviseOnRights), options);
}

export async function changelog(
  start: string | undefined,
  end: string | undefined,
  options: ChangelogOptions,
): Promise<void> {
  const level = (['major', 'minor', 'patch'] as const).find((each) => options[each]);
  const { version } = options;
  const found = await changelogOf({ directory: process.cwd(), start, end, version, level, warn: console.error });
  print(options, found, formatChangelog(found));
}

function adviseOnRights(error: unknown): never {
  if (!hasCode(error, 'EACCES', 'EPERM', 'EROFS')) throw error;
  throw new LastingFault(`${messageOf(error)}. Run it again as a user who may write there, or give another --root.`);
}

function report(verb: string, change: Change, { json }: Printing): void {
  const lines = [`${verb} ${change.name} ${change.version}.`, ...change.kept.map((path) => `Kept the edited ${path}.`)];
  print({ json }, change, lines.join('\n'));
}
