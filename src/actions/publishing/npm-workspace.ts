import { posix } from 'node:path';
import { z } from 'zod';
import { inDependencyOrder } from '../../lib/dependency-order.ts';
import { LastingFault, messageOf } from '../../lib/faults.ts';
import { upFrom } from '../../release/manifests/ecosystems/directories.ts';
import { npm } from '../../release/manifests/ecosystems/npm.ts';
import type { Unit } from '../../release/manifests/ecosystems/types.ts';
import type { Source } from '../../release/manifests/package.ts';
import { yamlFields } from '../../release/manifests/syntax/yaml.ts';
import { readTextFiles, textsOf } from '../../release/manifests/text-files.ts';

export type Manager = 'npm' | 'pnpm' | 'berry' | 'classic';

const NPM_LOCKS = ['package-lock.json', 'npm-shrinkwrap.json'];
const ROOT_FILES = ['pnpm-workspace.yaml', 'pnpm-lock.yaml', 'yarn.lock', ...NPM_LOCKS];

const texts = z.record(z.string(), z.string()).catch({});

const manifestSchema = z.looseObject({
  ...{ scripts: texts, dependencies: texts, optionalDependencies: texts, peerDependencies: texts },
  devDependencies: texts,
  packageManager: z.string().catch(''),
  publishConfig: z.record(z.string(), z.unknown()).catch({}),
});

export type SourceManifest = z.output<typeof manifestSchema>;

export interface Member extends Pick<Unit, 'name' | 'path' | 'version' | 'isPrivate'> {
  manifest: SourceManifest;
}

/** A package.json in its surroundings. One that is in no workspace is the root and only member of its own. */
export interface Workspace {
  root: Member;
  manager: Manager;
  /** Whether the root has a lock file of that manager. */
  isLocked: boolean;
  members: Member[];
  own: Member;
  /** The members that it needs, however indirectly, dependencies first. */
  needed: Member[];
  /** Whether a `catalog:` range of a dependency is defined. */
  isInCatalog(name: string, range: string): boolean;
}

/** Reads the manifests once, and gives the workspace of any of them. */
export async function readWorkspaces(files: Source): Promise<(manifest: string) => Promise<Workspace>> {
  const all = new Set(await files.list());
  const isManifest = (path: string): boolean => npm.manifests.includes(posix.basename(path));
  const manifests = textsOf(await readTextFiles(files, [...all].filter(isManifest)));
  const units = npm.read(manifests, new Set());
  const rootOf = ({ path, isMember }: Unit): string => {
    const around = isMember ? upFrom(path) : [path];
    const hasList = (each: string): boolean =>
      /"workspaces"\s*:/.test(manifests.get(posix.join(each, 'package.json')) ?? '');
    const hasRootFile = (each: string): boolean => ROOT_FILES.some((name) => all.has(posix.join(each, name)));
    return around.find(hasRootFile) ?? around.findLast(hasList) ?? path;
  };
  const memberAt = (path: string, unit?: Unit): Member => {
    const file = posix.join(path, 'package.json');
    const { name = '', version, isPrivate = true } = unit ?? {};
    return { name, path, version, isPrivate, manifest: parseManifest(file, manifests.get(file) ?? '{}') };
  };
  return async (manifest) => {
    const unit = units.find((each) => each.manifest === manifest);
    if (!unit)
      throw new LastingFault(`There is no ${manifest}. Under npm_packages, give each package its directory as path.`);
    const directory = rootOf(unit);
    const members = units.filter((each) => rootOf(each) === directory).map((each) => memberAt(each.path, each));
    const find = (path: string): Member => members.find((each) => each.path === path) ?? memberAt(path);
    const linked = inDependencyOrder([unit], ({ links }) => links.map(({ to }) => to)).slice(0, -1);
    const read = async (name: string): Promise<string> =>
      Buffer.from((await files.read(posix.join(directory, name))) ?? []).toString();
    const has = (name: string): boolean => all.has(posix.join(directory, name));
    const root = find(directory);
    const manager = await managerOf(root.manifest, has, read);
    const catalogs = yamlFields(await read(manager === 'pnpm' ? 'pnpm-workspace.yaml' : '.yarnrc.yml'));
    return {
      ...{ root, manager, members, own: find(unit.path) },
      isLocked: has(manager === 'pnpm' ? 'pnpm-lock.yaml' : 'yarn.lock'),
      needed: linked.filter((each) => rootOf(each) === directory).map(({ path }) => find(path)),
      isInCatalog: (name, range) => catalogs.some(({ path }) => catalogPaths(name, range).includes(path.join(' '))),
    };
  };
}

function parseManifest(file: string, text: string): SourceManifest {
  try {
    return manifestSchema.parse(JSON.parse(text));
  } catch (cause) {
    throw new LastingFault(`${file} cannot be read: ${messageOf(cause)}. Correct it.`, { cause });
  }
}

/** `packageManager` decides, and then the files at the root. Any other manager's packages are packed by npm. */
async function managerOf(
  { packageManager }: SourceManifest,
  has: (name: string) => boolean,
  read: (name: string) => Promise<string>,
): Promise<Manager> {
  if (packageManager.startsWith('pnpm@')) return 'pnpm';
  if (packageManager.startsWith('yarn@')) return /^yarn@[01]\./.test(packageManager) ? 'classic' : 'berry';
  if (packageManager || (NPM_LOCKS.some(has) && !has('pnpm-workspace.yaml'))) return 'npm';
  if (has('pnpm-workspace.yaml') || has('pnpm-lock.yaml')) return 'pnpm';
  if (has('yarn.lock')) return /^__metadata:/m.test(await read('yarn.lock')) ? 'berry' : 'classic';
  return has('.yarnrc.yml') ? 'berry' : 'npm';
}

function catalogPaths(name: string, range: string): string[] {
  const catalog = range.slice('catalog:'.length).trim() || 'default';
  return [`catalogs ${catalog} ${name}`, ...(catalog === 'default' ? [`catalog ${name}`] : [])];
}
