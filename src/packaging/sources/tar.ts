import { createReadStream, readlinkSync } from 'node:fs';
import { pipeline, type Readable } from 'node:stream';
import { pipeline as pump } from 'node:stream/promises';
import { extract, type Pack, pack } from 'tar-stream';
import { LastingFault } from '../../lib/faults.ts';
import { walk } from '../files.ts';
import type { Member } from './unpacker.ts';

const TYPES: Record<string, Member['type']> = {
  file: 'file',
  'contiguous-file': 'file',
  directory: 'directory',
  symlink: 'symlink',
  link: 'link',
};

/** tar-stream documents this option, but its types lack it. */
const OLD_FORMATS_TOO = { allowUnknownFormat: true } as Parameters<typeof extract>[0];

/** Devices and pipes are passed over. */
export async function* readTar(bytes: Readable): AsyncGenerator<Member> {
  const entries = extract(OLD_FORMATS_TOO);
  pipeline(bytes, entries, () => undefined);
  for await (const entry of entries) {
    const { name, mode = 0o644, mtime = new Date(0), linkname } = entry.header;
    if (!entry.header.type || Object.keys(entry.header.pax ?? {}).some((key) => key.startsWith('GNU.sparse.'))) {
      throw new LastingFault(`its entry ${JSON.stringify(name)} is of a kind that is not read, such as a sparse file`);
    }
    const type = TYPES[entry.header.type];
    if (type) yield { name, type, mode: mode & 0o7777, mtime, target: linkname ?? '', bytes: chunksOf(entry) };
    entry.resume();
  }
}

/** A directory as a tar that depends on nothing but its names, modes and contents. */
export async function* writeTar(root: string): AsyncGenerator<Uint8Array> {
  const tar = pack();
  addAll(tar, root).then(
    () => tar.finalize(),
    (error: Error) => tar.destroy(error),
  );
  yield* chunksOf(tar);
}

/** tar-stream's streams are not Node's own, so they are only iterated. */
async function* chunksOf(stream: AsyncIterable<unknown>): AsyncGenerator<Uint8Array> {
  for await (const chunk of stream) yield chunk as Uint8Array;
}

async function addAll(tar: Pack, root: string): Promise<void> {
  const addEmpty = (header: Parameters<Pack['entry']>[0]): Promise<void> =>
    new Promise((resolve, reject) => {
      tar.entry(header, (error) => (error ? reject(error) : resolve())).on('error', reject);
    });
  const firstNames = new Map<number, string>();
  for (const { name, path, stats } of walk(root)) {
    const header = { name, mode: stats.mode & 0o7777, mtime: new Date(0) };
    const first = stats.nlink > 1 && firstNames.get(stats.ino);
    if (stats.isDirectory()) await addEmpty({ ...header, type: 'directory' });
    else if (stats.isSymbolicLink()) await addEmpty({ ...header, type: 'symlink', linkname: readlinkSync(path) });
    else if (first) await addEmpty({ ...header, type: 'link', linkname: first });
    else if (stats.isFile()) {
      if (stats.nlink > 1) firstNames.set(stats.ino, name);
      await pump(createReadStream(path), tar.entry({ ...header, size: stats.size }));
    }
  }
}
