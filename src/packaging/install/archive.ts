import { createReadStream } from 'node:fs';
import { pipeline } from 'node:stream';
import { text } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import { extract, type Header } from 'tar-stream';
import { LastingFault, messageOf } from '../../lib/faults.ts';
import { type PackageRecord, parseRecord, RECORD_FILES } from './record.ts';

const LARGEST_LIST = 128 * 1024 * 1024;

export interface Member {
  /** Where it is installed. */
  path: string;
  header: Header;
  bytes: AsyncIterable<Buffer>;
}

export async function* membersOf(tarball: string): AsyncGenerator<Member> {
  const entries = extract();
  const archive = pipeline(createReadStream(tarball), createGunzip(), () => undefined);
  archive.on('error', (error) => entries.destroy(error)).pipe(entries);
  try {
    for await (const entry of entries) {
      const path = `/${entry.header.name.replace(/^\.\//, '').replace(/\/$/, '')}`;
      yield { path, header: entry.header, bytes: entry as AsyncIterable<Buffer> };
      entry.resume();
    }
  } finally {
    archive.destroy();
  }
}

/** Reads the whole tarball, so that one which is cut short or disagrees with its lists changes nothing. */
export async function inspect(tarball: string): Promise<PackageRecord> {
  try {
    const texts = new Map<string, string>();
    const held = new Map<string, Header['type']>();
    for await (const { path, header, bytes } of membersOf(tarball)) {
      if (!RECORD_FILES.includes(path.slice(1))) held.set(path, header.type);
      else if (header.size > LARGEST_LIST) throw new Error(`its ${header.name} is over 128 MiB`);
      else texts.set(path.slice(1), await text(bytes));
    }
    const record = parseRecord(texts);
    compare(record, held);
    return record;
  } catch (error) {
    const remedy = 'Give a tar.gz that `expeditor package build` made.';
    throw new LastingFault(`${tarball} cannot be installed: ${messageOf(error)}. ${remedy}`);
  }
}

function compare({ files, directories }: PackageRecord, held: Map<string, Header['type']>): void {
  for (const path of files) {
    const type = held.get(path);
    if (type !== 'file' && type !== 'symlink') throw new Error(`it lists the file ${path}, and does not hold it`);
  }
  for (const [path, type] of held) {
    if (type !== 'directory' && !files.has(path)) throw new Error(`it holds ${path}, which its filelist lacks`);
  }
  const missing = [...directories].find((path) => held.get(path) !== 'directory');
  if (missing) throw new Error(`it lists the directory ${missing}, and does not hold it`);
}
