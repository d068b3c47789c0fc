import { chmod, mkdir, rm, writeFile } from 'node:fs/promises';
import { LastingFault } from '../../lib/faults.ts';
import { counted, during } from '../../lib/progress.ts';
import { packageName } from '../output/naming.ts';
import { refuse } from '../output/problems.ts';
import { inspect, membersOf } from './archive.ts';
import { isEdited, makeDirectory, removeFiles, replace, unpack } from './files.ts';
import { installedPackages, type PackageRecord, RECORD_FILES, RECORDS } from './record.ts';
import { Root, statOf } from './root.ts';
import { type RunScript, scriptRunner } from './scripts.ts';

export interface InstallOptions {
  root: string;
  scripts: boolean;
}

export interface Change {
  name: string;
  version: string;
  /** The config files that were edited, and so were left as they are. */
  kept: string[];
}

const noScripts: RunScript = async () => undefined;

/** Installs a tarball, or puts it in the place of the version that is installed. */
export async function installPackage(tarball: string, options: InstallOptions): Promise<Change> {
  const root = new Root(options.root);
  const run = options.scripts ? scriptRunner(root) : noScripts;
  const record = await during('Checking the package', () => inspect(tarball));
  const { name, version } = record;
  const { found: old, others } = await find(root, name);
  refuse(obstacles(root, record, old, others), 'Nothing was installed. Remove what is in the way first.');

  await mkdir(root.directory, { recursive: true });
  if (old) await run(old, 'prerm', 'upgrade', version);
  await run(record, 'preinst', ...(old ? ['upgrade', old.version] : ['install']));
  const kept = old ? await removeFiles(root, old, [record, ...others]) : [];
  kept.push(...(await unpackAll(tarball, root, record, old)));
  await keepRecord(root, record);
  if (old) await run(old, 'postrm', 'upgrade', version);
  await run(record, 'postinst', 'configure', old?.version ?? '');
  return { name, version, kept };
}

/** Removes a package, which is given by its name or its tarball. */
export async function removePackage(which: string, options: InstallOptions): Promise<Change> {
  const root = new Root(options.root);
  const run = options.scripts ? scriptRunner(root) : noScripts;
  const name = /\.(tar\.gz|tgz)$/.test(which) ? (await inspect(which)).name : packageName({ name: which });
  const { found, others } = await find(root, name);
  if (!found) {
    const there = others.length > 0 ? `These are: ${others.map((other) => other.name).join(', ')}.` : 'Check --root.';
    throw new LastingFault(`${name} is not installed in ${root.directory}. ${there}`);
  }
  await run(found, 'prerm', 'remove');
  const kept = await during(`Removing ${found.files.size} files`, () => removeFiles(root, found, others));
  await run(found, 'postrm', 'remove');
  await rm(root.locate(`${RECORDS}/${name}`), { recursive: true });
  return { name, version: found.version, kept };
}

async function find(root: Root, name: string): Promise<{ found: PackageRecord | undefined; others: PackageRecord[] }> {
  const all = await installedPackages(root);
  return { found: all.find((each) => each.name === name), others: all.filter((each) => each.name !== name) };
}

function obstacles(
  root: Root,
  record: PackageRecord,
  old: PackageRecord | undefined,
  others: PackageRecord[],
): string[] {
  const forFiles = [...record.files].flatMap((path) => {
    const owner = others.find(({ files }) => files.has(path));
    if (owner) return `${path} belongs to the package ${owner.name}.`;
    return statOf(root.locate(path))?.isDirectory() && !old?.directories.has(path) ? `${path} is a directory.` : [];
  });
  const forDirectories = [...record.directories]
    .filter((path) => statOf(root.follow(path))?.isDirectory() === false && !old?.files.has(path))
    .map((path) => `${path} is not a directory.`);
  return [...forFiles, ...forDirectories];
}

/** Beside an edited config file goes the package's own, as `.new`, unless the last version shipped the same. */
async function unpackAll(tarball: string, root: Root, record: PackageRecord, old?: PackageRecord): Promise<string[]> {
  const kept: string[] = [];
  let unpacked = 0;
  const activity = (): string => `Unpacking ${record.name}: ${unpacked} of ${record.files.size} files`;
  for await (const member of counted(membersOf(tarball), activity)) {
    if (record.directories.has(member.path)) await makeDirectory(root.follow(member.path), member.header.mode & 0o7777);
    if (!record.files.has(member.path)) continue;
    const path = root.locate(member.path);
    const [shipped, before] = [record.config_files[member.path], old?.config_files[member.path]];
    if (shipped && (await isEdited(path, shipped, before))) {
      kept.push(member.path);
      if (shipped !== before) await unpack(member, `${path}.new`);
    } else {
      await unpack(member, path);
    }
    unpacked++;
  }
  return kept;
}

async function keepRecord(root: Root, { name, texts }: PackageRecord): Promise<void> {
  for (const file of RECORD_FILES) {
    const path = root.locate(`${RECORDS}/${name}/${file}`);
    const text = texts.get(file);
    if (text === undefined) await rm(path, { force: true });
    else await replace(path, (partial) => writeFile(partial, text).then(() => chmod(partial, 0o644)));
  }
}
