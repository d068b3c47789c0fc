import { existsSync, readFileSync, statSync } from 'node:fs';
import { isAbsolute, join, posix, resolve } from 'node:path';
import type { Place } from '../../config/findings.ts';
import type { Tree } from '../../config/tree.ts';
import { RPM_PLATFORMS } from '../output/naming.ts';
import type { Format, Target } from '../output/types.ts';
import { parse, placesIn, RecipeFault, shown } from './document.ts';
import { applicable, type Names, substitute, substituteIn, toNeed } from './names.ts';
import { without } from './overlays.ts';
import { type ProjectData, projectSchema, SCRIPTS } from './schema.ts';
import { taggedVersion } from './tagged-version.ts';
import type { PlaceOf, Project } from './types.ts';

const DEB_PLATFORMS = ['debian', 'ubuntu'];

interface Context {
  directory: string;
  names: Names;
  placeOf: PlaceOf;
}

/** The names that the project file may use. A recipe has its own `name` and `version`. */
export function projectNames(tree: Tree, target: Target, jobs: number, home: string): Names {
  const data = parse(projectSchema, tree);
  const { name, install_dir: written } = data;
  const placeOf = placesIn(tree);
  const { platform, platformVersion, arch } = target;
  const known = { name, version: versionOf(data, tree.at, home), platform, platform_version: platformVersion, arch };
  const at = placeOf('install_dir');
  const directory = posix.normalize(substitute(written ?? `/opt/${name}`, known, at)).replace(/\/$/, '');
  // It stands unquoted in compiler flags, and in paths that colons separate.
  if (!/^(\/[\p{L}\p{N}_.+@~-]+)+$/u.test(directory)) {
    throw new RecipeFault(
      at,
      'install_dir must be an absolute path with no spaces or odd characters, such as /opt/app.',
    );
  }
  return { ...known, install_dir: directory, prefix: `${directory}/embedded`, jobs };
}

function versionOf({ version, version_tag_format: format }: ProjectData, at: Place, directory: string): string {
  const found = version ? { version } : taggedVersion(directory, format);
  if ('version' in found) return found.version;
  throw new RecipeFault(at, `The project has no version. Add one, or give --version. No tag gives one: ${found.lack}.`);
}

export function resolveProject(tree: Tree, directory: string, names: Names): Project {
  const data = parse(projectSchema, substituteIn(without(tree, 'overrides'), names));
  const placeOf = placesIn(tree);
  const context = { directory, names, placeOf };
  const installDir = String(names.install_dir);
  const relations = (key: 'depends' | 'conflicts' | 'replaces'): string[] =>
    applicable(data[key], key, context).map((each) => toNeed(each).name);
  return {
    name: data.name,
    friendlyName: data.friendly_name,
    description: data.description,
    maintainer: data.maintainer ?? 'Unknown',
    homepage: data.homepage,
    license: data.license,
    licenseFile: data.license_file && findLicense(data.license_file, directory),
    fatalLicensingWarnings: data.fatal_licensing_warnings ?? false,
    vendor: data.vendor,
    section: data.section,
    priority: data.priority,
    category: data.category,
    user: data.package_user,
    group: data.package_group,
    compressionType: data.compression_type,
    compressionLevel: data.compression_level === undefined ? undefined : Number(data.compression_level),
    isPortable: (data.architecture ?? 'native') !== 'native',
    sign: data.sign,
    version: String(names.version),
    iteration: data.iteration ?? '1',
    installDir,
    directory,
    software: applicable(data.software, 'software', context).map(toNeed),
    formats: data.formats?.length ? [...new Set(data.formats)] : usualFormats(String(names.platform)),
    depends: relations('depends'),
    conflicts: relations('conflicts'),
    replaces: relations('replaces'),
    configFiles: (data.config_files ?? []).map((path) => posix.resolve(installDir, path)),
    extraFiles: (data.extra_files ?? []).flatMap((entry, index) =>
      extraFilesOf(entry, placeOf('extra_files', index), context),
    ),
    exclude: data.exclude ?? [],
    scripts: scriptsOf(data.scripts, context),
    placeOf,
  };
}

function usualFormats(platform: string): Format[] {
  if (DEB_PLATFORMS.includes(platform)) return ['deb', 'tar.gz'];
  return RPM_PLATFORMS.includes(platform) ? ['rpm', 'tar.gz'] : ['tar.gz'];
}

/** A repository's licence is usually one level above its packaging. */
function findLicense(name: string, directory: string): string {
  const own = resolve(directory, name);
  return [own, resolve(directory, '..', name)].find((file) => existsSync(file)) ?? own;
}

function extraFilesOf(
  entry: string | Record<string, string>,
  at: Place,
  { directory, names }: Context,
): Project['extraFiles'] {
  const copy = (from: string, to: string): Project['extraFiles'][number] => ({
    from: resolve(directory, from),
    to: posix.resolve(String(names.install_dir), to, to.endsWith('/') ? posix.basename(from) : ''),
  });
  if (typeof entry === 'string') {
    const mirrored = [join(directory, entry), join(directory, 'files', entry)].find((file) => existsSync(file));
    return [copy(mirrored ?? entry, posix.join('/', entry))];
  }
  const from = entry.from ?? entry.source ?? entry.src;
  const to = entry.to ?? entry.destination ?? entry.dest ?? entry.dst ?? entry.target;
  if (from && to && Object.keys(entry).length === 2) return [copy(from, to)];
  if (from || to)
    throw new RecipeFault(
      at,
      'An extra file takes from and to, and nothing else. For a mode, let a component install it.',
    );
  return Object.entries(entry).map(([key, value]) =>
    isAbsolute(key) && !isAbsolute(value) ? copy(value, key) : copy(key, value),
  );
}

function scriptsOf(scripts: ProjectData['scripts'], { directory, placeOf }: Context): Project['scripts'] {
  if (typeof scripts === 'string') return scriptsIn(resolve(directory, scripts), placeOf('scripts'));
  const entries = Object.entries(scripts ?? {}).flatMap(([name, value]) => {
    if (value === undefined) return [];
    const file = resolve(directory, value);
    if (existsSync(file) && statSync(file).isFile()) return [[name, readFileSync(file, 'utf8')]];
    if (/\s/.test(value)) return [[name, `${value.startsWith('#!') ? '' : '#!/bin/sh\nset -e\n'}${value.trimEnd()}\n`]];
    throw new RecipeFault(placeOf('scripts', name), `The script ${shown(file)} does not exist. Correct its path.`);
  });
  return Object.fromEntries(entries);
}

function scriptsIn(directory: string, at: Place): Project['scripts'] {
  const found = SCRIPTS.filter((name) => existsSync(join(directory, name)));
  if (found.length > 0)
    return Object.fromEntries(found.map((name) => [name, readFileSync(join(directory, name), 'utf8')]));
  throw new RecipeFault(at, `${shown(directory)} holds none of ${SCRIPTS.join(', ')}. Correct its path.`);
}
