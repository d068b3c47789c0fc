import { existsSync } from 'node:fs';
import { posix } from 'node:path';
import { matchesGlob } from '../../lib/glob.ts';
import { RegularExpression } from '../../lib/regular-expression.ts';
import { followLinks, isWithin } from '../links.ts';
import { type FileEntry, inOrder, isFile, type Payload } from '../output/payload.ts';
import { problemAt, refuse } from '../output/problems.ts';
import type { Contents } from '../output/types.ts';
import { readLinkage } from './elf.ts';

/** Every Linux system has these. */
const ALWAYS_THERE =
  /^(ld-linux[\w-]*|linux-(vdso\d*|gate)|lib(c|m|dl|rt|pthread|util|anl|nsl|resolv|crypt|gcc_s|stdc\+\+|freebl\d*))\.so(\.|$)/;

const REMEDY =
  'The health check failed. Build each library as a component and list it under needs, or, if every system that ' +
  "installs the package has it, name the library or the file in the recipe's health_allow.";

/** Fails if a binary links to a library that is neither in the package nor allowed. Nothing is run to find out. */
export function checkHealth(payload: Payload, contents: Contents): void {
  const files = inOrder(payload).filter(isFile);
  refuse(
    files.flatMap((file) => problemsOf(file, payload, contents)),
    REMEDY,
  );
}

function problemsOf(file: FileEntry, payload: Payload, contents: Contents): string[] {
  const linkage = typeof file.source === 'string' && readLinkage(file.source);
  if (!linkage || isFileAllowed(file.path, contents)) return [];
  const fromOrigin = (path: string): string => path.replace(/\$ORIGIN\b|\$\{ORIGIN\}/g, () => posix.dirname(file.path));
  const directories = [...linkage.searchPath.map(fromOrigin), ...defaultDirectories(contents.target.arch)];
  const allowed = file.origin.component?.healthAllow ?? [];
  return linkage.needed
    .filter((library) => !isLibraryAllowed(posix.basename(library), allowed))
    .flatMap((library) => {
      const candidates = library.includes('/')
        ? [fromOrigin(library)]
        : directories.map((each) => `${each}/${library}`);
      const fault = faultOf(candidates, payload, contents.project.installDir);
      return fault ? problemAt(file.origin.at, `${file.path} links to ${library}, which is ${fault}.`) : [];
    });
}

/** Looks where the loader would, as if the package were installed on this machine. */
function faultOf(candidates: string[], payload: Payload, installDir: string): string | undefined {
  const linkAt = (path: string): string | undefined => {
    const entry = payload.get(path);
    return entry?.type === 'symlink' ? entry.target : undefined;
  };
  // A relative one depends on where the program is started.
  const paths = candidates.filter(posix.isAbsolute).flatMap((candidate) => followLinks(candidate, linkAt) ?? []);
  for (const path of paths) {
    if (payload.get(path)?.type === 'file') return undefined;
    // What an earlier version left in the real install directory does not count.
    if (!isWithin(installDir, path) && existsSync(path)) return `unsafe: ${path} provides it, outside the package`;
  }
  return 'unresolved: it is not found along the RUNPATH, in the package or outside';
}

function defaultDirectories(arch: string): string[] {
  const triplet = { armv7l: 'arm-linux-gnueabihf', i686: 'i386-linux-gnu', ppc64le: 'powerpc64le-linux-gnu' }[arch];
  const below = [`lib/${triplet ?? `${arch}-linux-gnu`}`, 'lib64', 'lib'];
  return ['/usr/local/lib', ...below.flatMap((directory) => [`/${directory}`, `/usr/${directory}`])];
}

/** A library goes by its whole name, and by the part before `.so` or before its version. */
function isLibraryAllowed(library: string, patterns: string[]): boolean {
  const names = [library, library.replace(/(\.so)\..*/, '$1'), library.replace(/\.so(\..*)?$/, '')];
  return ALWAYS_THERE.test(library) || matchesAny(patterns, names);
}

/** Any recipe may vouch for a file, since extra files have none of their own. */
function isFileAllowed(path: string, { project, components }: Contents): boolean {
  const patterns = components.flatMap(({ healthAllow }) => healthAllow);
  const parts = posix.relative(project.installDir, path).split('/');
  // A bare `libz.so*` is about who links to that library, and must not excuse what a file of that name links to.
  const names = parts
    .map((_, index) => parts.slice(index).join('/'))
    .filter((name) => !/^lib[^/]*\.so[^/]*$/.test(name));
  // A directory stands for its files. Its pattern has a slash, so a library's name is never taken for one.
  const directories = patterns.filter((pattern) => pattern.includes('/')).map((each) => posix.join(each, '*'));
  return (
    matchesAny(patterns, [path, ...names]) ||
    directories.some((glob) => [path, ...names].some((name) => matchesGlob(glob, name)))
  );
}

/** As a glob, or as the regular expression that Omnibus would have. Either must match a whole name. */
function matchesAny(patterns: string[], names: string[]): boolean {
  return patterns.some((pattern) =>
    names.some((name) => matchesGlob(pattern, name) || matchesExpression(pattern, name)),
  );
}

function matchesExpression(pattern: string, name: string): boolean {
  try {
    return new RegularExpression(pattern).matchesWhole(name);
  } catch {
    return false;
  }
}
