import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import { sha256Of } from '../../../lib/sha256.ts';
import { choosePackages, type Platform, platformPath } from '../choose.ts';
import type { PackageHeaders } from '../headers.ts';
import type { IndexFormat } from '../indexes.ts';
import type { Signers } from '../keys/keys.ts';
import { NAMESPACE, packageLists } from './lists.ts';
import type { RpmHeader } from './rpm.ts';
import { element, leaf, xmlDocument } from './xml.ts';

interface List {
  type: string;
  name: string;
  plain: Buffer;
  gzipped: Buffer;
}

/** The files of `repodata/`. */
export function yumFormat(
  platform: Platform | undefined,
  headers: PackageHeaders<RpmHeader>,
  signers: Signers,
): IndexFormat {
  // Not every dnf takes two signatures, and every client knows the oldest key.
  const fingerprints = signers.keys.slice(0, 1).map(({ fingerprint }) => fingerprint);
  return {
    name: ['yum', ...platformPath(platform)].join('/'),
    kind: 'file',
    ending: '.rpm',
    inputs: fingerprints,
    canReadAny: (digests) => headers.canReadAny(digests),
    async make(artifacts, date) {
      const { packages, leftOut } = await headers.describe(artifacts);
      const lists = await Promise.all(Object.entries(packageLists(choosePackages(packages, platform))).map(compress));
      const repomd = repomdOf(lists, Math.floor(date.getTime() / 1000));
      const signature = await signers.withKeyring((keyring) =>
        keyring.sign('detach-sign', fingerprints, repomd.toString()),
      );
      const files = new Map(lists.map(({ name, gzipped }) => [name, gzipped]));
      return { files: files.set('repomd.xml', repomd).set('repomd.xml.asc', Buffer.from(signature)), leftOut };
    },
  };
}

async function compress([type, plain]: [string, Buffer]): Promise<List> {
  const gzipped = await promisify(gzip)(plain);
  return { type, name: `${sha256Of(gzipped)}-${type}.xml.gz`, plain, gzipped };
}

function repomdOf(lists: List[], seconds: number): Buffer {
  const entries = lists.map(({ type, name, plain, gzipped }) =>
    element('data', { type }, [
      leaf('checksum', sha256Of(gzipped), { type: 'sha256' }),
      leaf('open-checksum', sha256Of(plain), { type: 'sha256' }),
      element('location', { href: `repodata/${name}` }),
      leaf('timestamp', seconds),
      leaf('size', gzipped.length),
      leaf('open-size', plain.length),
    ]),
  );
  return xmlDocument(element('repomd', { xmlns: `${NAMESPACE}/repo` }, [leaf('revision', seconds), ...entries]));
}
