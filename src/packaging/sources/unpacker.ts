import { chmodSync, createWriteStream, linkSync, lstatSync, mkdirSync, rmSync, symlinkSync, utimesSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { LastingFault } from '../../lib/faults.ts';

export interface Member {
  name: string;
  type: 'file' | 'directory' | 'symlink' | 'link';
  mode: number;
  mtime: Date;
  /** What a link leads to. */
  target: string;
  bytes: AsyncIterable<Uint8Array> | Uint8Array[];
}

export interface UnpackOptions {
  strip?: number | undefined;
  /** Otherwise all that is kept of a mode is whether the file is executable. */
  exactModes?: boolean;
  signal: AbortSignal;
}

/** Writes members below a new directory. Each parent is a directory that it made itself, so no link is ever followed. */
export async function unpack(members: AsyncIterable<Member>, root: string, options: UnpackOptions): Promise<void> {
  const { strip = 0, exactModes, signal } = options;
  const directories = new Map([[root, 0o755]]);
  const files = new Set<string>();
  const makeDirectory = (path: string, name: string): void => {
    if (directories.has(path)) return;
    makeDirectory(dirname(path), name);
    if (lstatSync(path, { throwIfNoEntry: false })) throw unsafe(name, 'would be written through a link or a file');
    mkdirSync(path);
    directories.set(path, 0o755);
  };
  mkdirSync(root, { recursive: true });
  for await (const member of members) {
    signal.throwIfAborted();
    const { name, type, mode, mtime, target } = member;
    const path = pathOf(name, root, strip);
    if (path === root) continue;
    if (type === 'directory') {
      makeDirectory(path, name);
      if (exactModes) directories.set(path, mode);
      continue;
    }
    makeDirectory(dirname(path), name);
    if (directories.has(path)) throw unsafe(name, 'would replace a directory');
    if (type === 'link' && pathOf(target, root, strip) === path) continue;
    files.delete(path);
    rmSync(path, { force: true });
    if (type === 'symlink') {
      symlinkSync(target, path);
      continue;
    }
    if (type === 'link') {
      const original = pathOf(target, root, strip);
      if (!files.has(original)) throw unsafe(name, `is a hard link to ${target}, which is not a file of the archive`);
      linkSync(original, path);
    } else {
      await pipeline(member.bytes, createWriteStream(path, { flags: 'wx' }), { signal });
      chmodSync(path, exactModes ? mode : plainMode(mode));
      utimesSync(path, mtime, mtime);
    }
    files.add(path);
  }
  for (const [path, mode] of [...directories].reverse()) chmodSync(path, mode);
}

export function plainMode(mode: number): number {
  return mode & 0o100 ? 0o755 : 0o644;
}

function pathOf(name: string, root: string, strip: number): string {
  const parts = name.split('/').filter(Boolean);
  if (name.startsWith('/') || parts.includes('..')) throw unsafe(name, 'leads outside its directory');
  return join(root, ...parts.slice(strip));
}

function unsafe(name: string, reason: string): LastingFault {
  return new LastingFault(`its entry ${JSON.stringify(name)} ${reason}`);
}
