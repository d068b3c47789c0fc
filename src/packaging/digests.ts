import { createHash } from 'node:crypto';
import { open } from 'node:fs/promises';
import { sha256Of } from '../lib/sha256.ts';

export const CHECKSUMS = ['md5', 'sha1', 'sha256', 'sha512'] as const;

const CHUNK_BYTES = 256 * 1024;

/** Reads a file once, through one buffer, for any number of digests. */
export async function digestsOf<Name extends string>(
  source: string | Buffer,
  ...names: Name[]
): Promise<Record<Name, string>> {
  const hashes = names.map((name) => ({ name, hash: createHash(name) }));
  for await (const chunk of typeof source === 'string' ? chunksOf(source) : [source]) {
    for (const { hash } of hashes) hash.update(chunk);
  }
  return Object.fromEntries(hashes.map(({ name, hash }) => [name, hash.digest('hex')])) as Record<Name, string>;
}

async function* chunksOf(path: string): AsyncGenerator<Buffer> {
  const file = await open(path);
  try {
    let left = (await file.stat()).size;
    const buffer = Buffer.allocUnsafe(Math.min(left, CHUNK_BYTES));
    while (left > 0) {
      const { bytesRead } = await file.read(buffer);
      if (bytesRead === 0) return;
      left -= bytesRead;
      yield buffer.subarray(0, bytesRead);
    }
  } finally {
    await file.close();
  }
}

export function digestOf(value: unknown): string {
  return sha256Of(JSON.stringify(value));
}

export async function digestOfFile(path: string): Promise<string> {
  return (await digestsOf(path, 'sha256')).sha256;
}
