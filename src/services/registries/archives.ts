import { pipeline, type Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import { z } from 'zod';
import { LastingFault, messageOf, PassingFault } from '../../lib/faults.ts';

/** No manifest comes near this. */
export const LARGEST_MANIFEST = 8 * 1024 * 1024;

export function gunzipped(bytes: Readable): Readable {
  return pipeline(bytes, createGunzip(), () => undefined);
}

export interface Entry {
  name: string;
  /** Only of those that were asked for, and are not too large. */
  bytes?: Buffer;
}

/** Lists the entries of a tar archive but for its directories, and reads those whose names fit. */
export async function readEntries(archive: Readable, wanted: RegExp): Promise<Entry[]> {
  const entries = (await import('tar-stream')).extract();
  // It may have failed meanwhile, and would then never end.
  if (archive.errored) throw archive.errored;
  archive.on('error', (error) => entries.destroy(error)).pipe(entries);
  const found: Entry[] = [];
  let room = 2 * LARGEST_MANIFEST;
  try {
    for await (const entry of entries) {
      const { name, type, size = 0 } = entry.header;
      const isRead = wanted.test(name) && size <= Math.min(room, LARGEST_MANIFEST);
      if (isRead) room -= size;
      else entry.resume();
      if (isRead || type !== 'directory') found.push({ name, ...(isRead && { bytes: await buffer(entry) }) });
    }
  } finally {
    archive.destroy();
  }
  return found;
}

/** Of two, we and a registry might each believe another. */
export function onlyManifest(entries: Entry[], name: RegExp): Buffer {
  const [manifest, second] = entries.filter((entry) => name.test(entry.name));
  if (!manifest || second) throw new Error(second ? 'it has two manifests' : 'it has no manifest');
  if (!manifest.bytes) throw new Error('its manifest is over 8 MiB');
  return manifest.bytes;
}

/** What to throw for a fault in reading a package. `source` is the file that a person would fix. */
export function unsound(noun: string, source: string, cause: unknown): Error {
  if (cause instanceof LastingFault || cause instanceof PassingFault) return cause;
  const why = cause instanceof z.ZodError ? `its ${cause.issues[0]?.path.join('.')} is unfit` : messageOf(cause);
  return new LastingFault(`What was built is not a sound ${noun}: ${why}. Check ${source}.`, { cause });
}
