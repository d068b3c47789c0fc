import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { basename } from 'node:path';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { z } from 'zod';
import { sha256Of } from '../../../lib/sha256.ts';
import { pythonName } from '../../../release/manifests/python.ts';
import { type Entry, gunzipped, LARGEST_MANIFEST, onlyManifest, readEntries, unsound } from '../archives.ts';

const WHEEL_METADATA = /^[^/]+\.dist-info\/METADATA$/;
const SDIST_METADATA = /^[^/]+\/PKG-INFO$/;

const FILENAME = /^\w[\w.+!-]*\.(?:whl|tar\.gz)$/;

const one = (pattern: RegExp): z.ZodType<[string]> => z.tuple([z.string().regex(pattern)]);

const metadataSchema = z.object({ name: one(/^[a-z\d][\w.-]*$/i), version: one(/^\d[\w.+!-]*$/) });

/** A wheel or an sdist. */
export interface Distribution {
  filename: string;
  /** Normalized, as an index has it. */
  name: string;
  version: string;
  /** Each as it is written, with its range. */
  requirements: string[];
  classifiers: string[];
}

export function isWheel(filename: string): boolean {
  return filename.endsWith('.whl');
}

/** One index goes by a file's name and another by its metadata, so the two must agree before the policy is asked. */
export async function readDistribution(path: string): Promise<Distribution> {
  const filename = basename(path);
  try {
    if (!FILENAME.test(filename)) throw new Error(`${JSON.stringify(filename)} is neither a wheel nor an sdist`);
    const field = fieldsOf((await metadataOf(path)).toString());
    const stated = metadataSchema.parse({ name: field('name'), version: field('version') });
    const [name, version] = [pythonName(stated.name[0]), stated.version[0]];
    if (splitFilename(filename).name !== name) throw new Error(`${filename} holds the package ${name}`);
    return { filename, name, version, requirements: field('requires-dist'), classifiers: field('classifier') };
  } catch (cause) {
    throw unsound('Python package', 'its pyproject.toml', cause);
  }
}

/** A wheel's name has no dash. An older sdist's may, and its version has none. */
export function splitFilename(filename: string): { name: string; version: string } {
  const pattern = isWheel(filename) ? /^([^-]+)-([^-]+)-/ : /^(.+)-([^-]+)\.(?:tar\.gz|zip)$/;
  const [, name = '', version = ''] = pattern.exec(filename) ?? [];
  return { name: pythonName(name), version };
}

async function metadataOf(path: string): Promise<Buffer> {
  if (isWheel(path)) return onlyManifest(await wheelMetadata(path), WHEEL_METADATA);
  return onlyManifest(await readEntries(gunzipped(createReadStream(path)), SDIST_METADATA), SDIST_METADATA);
}

async function wheelMetadata(path: string): Promise<Entry[]> {
  const zip = await (await import('yauzl')).openPromise(path);
  const found: Entry[] = [];
  for await (const entry of zip.eachEntry()) {
    if (!WHEEL_METADATA.test(entry.fileName)) continue;
    const isRead = found.length === 0 && entry.uncompressedSize <= LARGEST_MANIFEST;
    found.push({
      name: entry.fileName,
      ...(isRead && { bytes: await buffer(await zip.openReadStreamPromise(entry)) }),
    });
  }
  return found;
}

/** The metadata is written as the headers of an email, whose body is the readme. */
function fieldsOf(text: string): (name: string) => string[] {
  const lines = text.split(/\r?\n\r?\n/, 1)[0]?.split(/\r\n?|\n/) ?? [];
  return (name) =>
    lines.filter((line) => line.toLowerCase().startsWith(`${name}:`)).map((line) => line.slice(name.length + 1).trim());
}

/** A digest of an sdist's files, without their dates, owners and order. */
export async function contentsDigest(sdist: Readable): Promise<string> {
  const entries = (await import('tar-stream')).extract();
  const lines: string[] = [];
  const read = async (): Promise<void> => {
    for await (const entry of entries) {
      const { name, type, linkname, mode = 0 } = entry.header;
      const hash = createHash('sha256');
      for await (const chunk of entry as AsyncIterable<Buffer>) hash.update(chunk);
      lines.push(JSON.stringify([name, type, linkname, mode & 0o100, hash.digest('hex')]));
    }
  };
  await Promise.all([pipeline(gunzipped(sdist), entries), read()]);
  return sha256Of(lines.sort().join('\n'));
}
