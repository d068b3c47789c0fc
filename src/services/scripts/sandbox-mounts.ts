import { lstat, readdir, realpath, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { basename, delimiter, dirname, isAbsolute, join, resolve } from 'node:path';
import { hostEnvironment } from './host-environment.ts';

const SYSTEM = ['/usr', '/bin', '/sbin', '/lib', '/lib32', '/lib64', '/etc', '/opt', '/nix/store'];

/** Files that the network needs, and that may be links to somewhere else, such as `/run`. */
const NETWORK = ['/etc/resolv.conf', '/etc/hosts'];
const CERTIFICATES = ['SSL_CERT_FILE', 'SSL_CERT_DIR', 'GIT_SSL_CAINFO', 'NODE_EXTRA_CA_CERTS'];

/** What an installation keeps beside its `bin` or `shims`. The rest stays out: `~/.cargo` holds credentials too. */
const BESIDE_PROGRAMS = [
  ...['lib', 'lib64', 'libexec', 'include', 'share', 'pkg', 'pyvenv.cfg'],
  ...['version', 'versions', 'installs', 'plugins', 'Cellar', 'opt'],
];

interface Place {
  /** As it was named, and with every link resolved. */
  path: string;
  real: string;
  isDirectory: boolean;
  shown: boolean;
}

/** Bubblewrap's options that show the host's programs, read-only, and cover whatever is private among them. */
export async function systemMounts(privatePaths: string[]): Promise<string[]> {
  const environment = hostEnvironment();
  const certificates = CERTIFICATES.flatMap((name) => environment[name] ?? []).filter(isAbsolute);
  const programs = await programPaths(environment.PATH ?? '');
  const shown = await locate([...SYSTEM, ...NETWORK, ...certificates, ...programs], true);
  // A server that was started in /usr must not take /usr away.
  const own = (await locate([homedir(), process.cwd()], false)).filter(
    ({ real }) => !shown.some((place) => place.real === real),
  );
  const mounts = decisive([...(await locate(privatePaths, false)), ...own, ...shown]);
  return [...mounts.flatMap(toMount), ...toLinks(shown, mounts)];
}

/** What not every user of the host may read. A server that runs as root would pass it on otherwise. */
export async function restrictedUnder(path: string): Promise<string[]> {
  const stats = await lstat(path).catch(() => undefined);
  if (!stats || stats.isSymbolicLink()) return [];
  if (!(stats.mode & 0o004)) return [path];
  const names = stats.isDirectory() ? await readdir(path).catch(() => []) : [];
  return (await Promise.all(names.map((name) => restrictedUnder(join(path, name))))).flat();
}

async function programPaths(searchPath: string): Promise<string[]> {
  const home = await realpath(homedir()).catch(() => homedir());
  const directories = await locate(searchPath.split(delimiter).filter(isAbsolute), true);
  return directories
    .filter(({ real }) => !isWithin(home, real) && real !== '/tmp')
    .flatMap(({ path, real }) => {
      const prefix = dirname(real);
      if (!/^(s?bin|shims)$/.test(basename(real)) || isWithin(home, prefix)) return [path];
      // ~/.local/share is where a user's applications keep their data.
      const names = BESIDE_PROGRAMS.filter((name) => name !== 'share' || basename(prefix) !== '.local');
      return [path, ...names.map((name) => join(prefix, name))];
    });
}

/** Those of the paths that exist. */
async function locate(paths: string[], shown: boolean): Promise<Place[]> {
  const find = async (path: string): Promise<Place> => {
    const real = await realpath(path);
    return { path: resolve(path), real, isDirectory: (await stat(real)).isDirectory(), shown };
  };
  return (await Promise.all(paths.map((path) => find(path).catch(() => [])))).flat();
}

/** The places that differ from what surrounds them, outermost first. Of two at one path, the earlier counts. */
function decisive(places: Place[]): Place[] {
  const mounts: Place[] = [];
  for (const place of places.toSorted((a, b) => a.real.length - b.real.length)) {
    const isFirst = places.find(({ real }) => real === place.real) === place;
    if (isFirst && place.shown !== isShown(place.real, mounts)) mounts.push(place);
  }
  return mounts;
}

function toMount({ real, shown, isDirectory }: Place): string[] {
  if (shown) return ['--ro-bind', real, real];
  return isDirectory ? ['--tmpfs', real] : ['--ro-bind', '/dev/null', real];
}

/** A place is mounted only where it really is, so that no second name gets around a cover. */
function toLinks(shown: Place[], mounts: Place[]): string[] {
  const links: Place[] = [];
  for (const place of shown.toSorted((a, b) => a.path.length - b.path.length)) {
    const isReached = isShown(place.path, mounts) || links.some(({ path }) => isWithin(place.path, path));
    if (place.path !== place.real && !isReached) links.push(place);
  }
  return links.flatMap(({ path, real }) => ['--symlink', real, path]);
}

function isShown(path: string, mounts: Place[]): boolean {
  return mounts.findLast(({ real }) => isWithin(path, real))?.shown ?? false;
}

function isWithin(path: string, directory: string): boolean {
  return join(path, '/').startsWith(join(directory, '/'));
}
