// A deb is an ar archive. dpkg-deb cannot add a member to one, and ar itself is seldom installed where rpms are built.
import { createReadStream, createWriteStream } from 'node:fs';
import { appendFile, open, stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';

const MAGIC = '!<arch>\n';
export const HEADER_SIZE = 60;

export interface Member {
  name: string;
  /** Where its bytes start, which is after its header. */
  start: number;
  size: number;
}

export async function membersOf(archive: string): Promise<Member[]> {
  const file = await open(archive);
  const members: Member[] = [];
  try {
    for (let at = MAGIC.length; ; ) {
      const { buffer, bytesRead } = await file.read(Buffer.alloc(HEADER_SIZE), 0, HEADER_SIZE, at);
      if (bytesRead < HEADER_SIZE) return members;
      const size = Number(buffer.toString('latin1', 48, 58));
      members.push({ name: buffer.toString('latin1', 0, 16).trim(), start: at + HEADER_SIZE, size });
      at += HEADER_SIZE + size + (size % 2);
    }
  } finally {
    await file.close();
  }
}

/** The bytes of all members, one after another. */
export async function* bytesOf(archive: string): AsyncGenerator<Buffer> {
  for (const { start, size } of await membersOf(archive))
    yield* createReadStream(archive, { start, end: start + size - 1 });
}

export async function appendMember(archive: string, name: string, source: string, epoch: number): Promise<void> {
  const { size } = await stat(source);
  const owner = '0'.padEnd(6).repeat(2);
  await appendFile(archive, `${name.padEnd(16)}${`${epoch}`.padEnd(12)}${owner}100644  ${`${size}`.padEnd(10)}\`\n`);
  await pipeline(createReadStream(source), createWriteStream(archive, { flags: 'a' }));
  if (size % 2) await appendFile(archive, '\n');
}
