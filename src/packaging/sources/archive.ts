import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { text } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import { LastingFault } from '../../lib/faults.ts';
import { hostEnvironment } from '../../services/scripts/host-environment.ts';
import { readTar } from './tar.ts';
import type { Member } from './unpacker.ts';

type Reader = (file: string) => AsyncIterable<Member>;

/** A URL often says nothing of what it serves, so an archive is known by these bytes at this offset. */
const FORMATS: [magic: string, offset: number, read: Reader][] = [
  ['ustar', 257, (file) => readTar(createReadStream(file))],
  ['\x1f\x8b', 0, (file) => readTar(pipeline(createReadStream(file), createGunzip(), () => undefined))],
  ['BZh', 0, (file) => readThrough('bzip2', file)],
  ['\xfd7zXZ', 0, (file) => readThrough('xz', file)],
  ['\x28\xb5\x2f\xfd', 0, (file) => readThrough('zstd', file)],
  ['PK\x03\x04', 0, readZip],
];

/** These are zip files that are meant to be used as they are. */
const PACKED = /\.(jar|war|whl|gem)$/i;

/** Nothing if the file is not an archive. */
export async function openArchive(file: string, name: string): Promise<AsyncIterable<Member> | undefined> {
  const handle = await open(file);
  const { buffer } = await handle.read(Buffer.alloc(512)).finally(() => handle.close());
  const format = FORMATS.find(([magic, offset]) => buffer.toString('latin1').startsWith(magic, offset));
  return PACKED.test(name) ? undefined : format?.[2](file);
}

async function* readThrough(program: string, file: string): AsyncGenerator<Member> {
  const child = spawn(program, ['-dc'], { env: hostEnvironment() });
  await once(child, 'spawn').catch(() => {
    throw new LastingFault(`it needs ${program}, which is not on the PATH`);
  });
  const ended = Promise.all([text(child.stderr), once(child, 'close')]);
  pipeline(createReadStream(file), child.stdin, () => undefined);
  try {
    yield* readTar(child.stdout);
    const [complaint] = await ended;
    if (child.exitCode !== 0) throw new LastingFault(complaint.trim());
  } finally {
    child.kill('SIGKILL');
  }
}

async function* readZip(file: string): AsyncGenerator<Member> {
  const zip = await (await import('yauzl')).openPromise(file);
  for await (const entry of zip.eachEntry()) {
    const mode = entry.externalFileAttributes >>> 16;
    const member = {
      name: entry.fileName,
      mode,
      mtime: entry.getLastModDate({ timezone: 'UTC' }),
      target: '',
      bytes: [],
    };
    const isLink = (mode & 0o170000) === 0o120000 && entry.uncompressedSize < 4096;
    if (entry.fileName.endsWith('/')) yield { ...member, type: 'directory' };
    else if (isLink) yield { ...member, type: 'symlink', target: await text(await zip.openReadStreamPromise(entry)) };
    else yield { ...member, type: 'file', bytes: await zip.openReadStreamPromise(entry) };
  }
}
