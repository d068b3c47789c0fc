import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { sha256Of } from '../../../lib/sha256.ts';
import { choosePackages, type Platform, placeOf, platformPath } from '../choose.ts';
import type { Described, PackageHeaders } from '../headers.ts';
import type { IndexFormat } from '../indexes.ts';
import type { Signers } from '../keys/keys.ts';
import type { Shelf } from '../queries/shelves.ts';
import type { DebHeader } from './deb.ts';

const ALL = 'all';

/** These always have an index. apt passes over a repository that lacks its own, even for packages that fit all. */
const ARCHITECTURES = 'amd64 arm64 armel armhf i386 loong64 mips64el ppc64el riscv64 s390x'.split(' ');

type Deb = Described<DebHeader>;

interface Suite extends Pick<Shelf, 'product' | 'channel'> {
  platform: Platform | undefined;
}

interface List {
  path: string;
  bytes: Buffer;
  sha256: string;
}

/** The files of `dists/CHANNEL/`. */
export function aptFormat(suite: Suite, headers: PackageHeaders<DebHeader>, signers: Signers): IndexFormat {
  // apt is content with one signature that it can check, so every key signs.
  const fingerprints = signers.keys.map(({ fingerprint }) => fingerprint);
  return {
    name: ['apt', ...platformPath(suite.platform)].join('/'),
    kind: 'file',
    ending: '.deb',
    inputs: fingerprints,
    canReadAny: (digests) => headers.canReadAny(digests),
    async make(artifacts, date) {
      const { packages, leftOut } = await headers.describe(artifacts);
      const debs = choosePackages(packages, suite.platform);
      const architectures = [...new Set([ALL, ...ARCHITECTURES, ...debs.map(({ header }) => header.arch)])].sort();
      const lists = await packageLists(suite, architectures, debs);
      const release = releaseText(suite, date, architectures, lists);
      const files = new Map(lists.flatMap((list) => pathsOf(list).map((path) => [path, list.bytes] as const)));
      await signers.withKeyring(async (keyring) => {
        files.set('Release', Buffer.from(release));
        files.set('InRelease', Buffer.from(await keyring.sign('clearsign', fingerprints, release)));
        files.set('Release.gpg', Buffer.from(await keyring.sign('detach-sign', fingerprints, release)));
      });
      return { files, leftOut };
    },
  };
}

/** Each list also has the packages for all architectures, so those with none of their own share one. */
async function packageLists({ channel }: Suite, architectures: string[], debs: Deb[]): Promise<List[]> {
  const contentsFor = async (arch: string): Promise<List[]> => {
    const listed = debs.filter(({ header }) => header.arch === arch || header.arch === ALL);
    const plain = Buffer.from(listed.map((deb) => paragraph(channel, deb)).join(''));
    const forms = { Packages: plain, 'Packages.gz': await promisify(gzip)(plain) };
    return Object.entries(forms).map(([path, bytes]) => ({ path, bytes, sha256: sha256Of(bytes) }));
  };
  const common = await contentsFor(ALL);
  const withOwn = new Set(debs.map(({ header }) => header.arch).filter((arch) => arch !== ALL));
  const lists: List[] = [];
  for (const arch of architectures) {
    const contents = withOwn.has(arch) ? await contentsFor(arch) : common;
    lists.push(...contents.map((list) => ({ ...list, path: `main/binary-${arch}/${list.path}` })));
  }
  return lists;
}

function paragraph(channel: string, deb: Deb): string {
  const sha256 = deb.digest.replace('sha256:', '');
  const path = `pool/${channel}/${sha256}/${placeOf(deb).basename}`;
  return `${deb.header.control}\nFilename: ${path}\nSize: ${deb.size}\nSHA256: ${sha256}\n\n`;
}

function pathsOf({ path, sha256 }: List): string[] {
  return [path, path.replace(/[^/]+$/, `by-hash/SHA256/${sha256}`)];
}

/** It has no Valid-Until, since a channel may rightly stay as it is for years. */
function releaseText(
  { product, channel, platform }: Suite,
  date: Date,
  architectures: string[],
  lists: List[],
): string {
  return [
    `Origin: ${product}`,
    `Label: ${product}`,
    `Suite: ${channel}`,
    `Codename: ${[channel, ...platformPath(platform)].join('/')}`,
    `Date: ${date.toUTCString().replace('GMT', 'UTC')}`,
    'Acquire-By-Hash: yes',
    'No-Support-for-Architecture-all: Packages',
    `Architectures: ${architectures.join(' ')}`,
    'Components: main',
    'SHA256:',
    ...lists.map(({ path, bytes, sha256 }) => ` ${sha256} ${bytes.length} ${path}`),
    '',
  ].join('\n');
}
