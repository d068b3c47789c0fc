import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { type Header, type Pack, pack } from 'tar-stream';
import { ABOUT, type About, DLIST, FILELIST, scriptFile } from '../../install/layout.ts';
import { compressionOf } from '../compression.ts';
import { json } from '../documents.ts';
import { architectureOf, packageName } from '../naming.ts';
import { ownerOf } from '../owner.ts';
import { type Entry, isFile } from '../payload.ts';
import { isOwned } from '../system-directories.ts';
import type { Contents } from '../types.ts';
import { INSTALL_SCRIPTS, scriptsOf, type Writer } from '../writer.ts';

interface Member {
  header: Partial<Header> & { name: string };
  source?: string | Buffer;
}

export const tarball: Writer = {
  tools: () => [],
  fileName(contents) {
    const { project } = contents;
    return `${packageName(project)}-${project.version}-${project.iteration}.${architectureOf(contents)}.tar.gz`;
  },
  async write(contents, packing, file) {
    // Unpacked at the root, an entry for a system directory would change its mode, or replace a link such as /lib.
    const owned = packing.entries.filter(isOwned);
    const members = [...recordOf(contents, owned, packing.configFiles), ...owned.map(memberOf).map(ownedBy(contents))];
    const archive = pack();
    const { type, level } = compressionOf(contents.project);
    const gzip = createGzip({ chunkSize: 128 * 1024, ...(type === 'gzip' && { level }) });
    await Promise.all([
      pipeline(archive, gzip, createWriteStream(file), { signal: packing.signal }),
      fill(archive, members, new Date(contents.epoch * 1000)).catch((error: Error) => archive.destroy(error)),
    ]);
  },
};

function recordOf({ project }: Contents, entries: Entry[], configFiles: string[]): Member[] {
  const configs = entries.filter(isFile).filter(({ path }) => configFiles.includes(path));
  const about: About = {
    name: packageName(project),
    version: `${project.version}-${project.iteration}`,
    config_files: Object.fromEntries(configs.map(({ path, sha256 }) => [path, sha256])),
  };
  const listOf = (directories: boolean): string =>
    entries.map(({ type, path }) => ((type === 'directory') === directories ? `${path}\n` : '')).join('');
  return [
    textMember(FILELIST, listOf(false), 0o644),
    textMember(DLIST, listOf(true), 0o644),
    textMember(ABOUT, json(about), 0o644),
    ...scriptsOf(project, INSTALL_SCRIPTS).map(([name, text]) => textMember(scriptFile(name), text, 0o755)),
  ];
}

function textMember(name: string, text: string, mode: number): Member {
  return { header: { name, mode }, source: Buffer.from(text) };
}

function memberOf(entry: Entry): Member {
  const { type, mode } = entry;
  const name = entry.path.slice(1);
  if (entry.type === 'file') return { header: { name, mode, size: entry.size }, source: entry.source };
  return {
    header: entry.type === 'symlink' ? { name, mode, type, linkname: entry.target } : { name: `${name}/`, mode, type },
  };
}

function ownedBy({ project }: Contents): (member: Member) => Member {
  const { user, group } = ownerOf(project);
  return (member) => ({ ...member, header: { ...member.header, uname: user, gname: group } });
}

async function fill(archive: Pack, members: Member[], mtime: Date): Promise<void> {
  for (const { header, source } of members) {
    await append(archive, {
      source,
      header: { ...header, mtime, uid: 0, gid: 0, uname: header.uname ?? 'root', gname: header.gname ?? 'root' },
    });
  }
  archive.finalize();
}

function append(archive: Pack, { header, source }: Member): Promise<void> {
  if (typeof source === 'string') return pipeline(createReadStream(source), archive.entry(header));
  return new Promise((resolve, reject) => {
    const done = (error?: Error | null): void => (error ? reject(error) : resolve());
    (source ? archive.entry(header, source, done) : archive.entry(header, done)).on('error', reject);
  });
}
