import { existsSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { z } from 'zod';
import { SettingsError } from '../../../config/settings/environment.ts';
import { messageOf } from '../../../lib/faults.ts';
import { decodeText } from '../../../lib/text-file.ts';
import { CHECKSUMS, digestsOf } from '../../../packaging/digests.ts';
import { METADATA } from '../../../release/artifacts/downloads.ts';

const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|(-?\d[\d.eE+-]*)/g;

const text = z
  .string('must be text')
  .nullish()
  .transform((value) => value?.trim() || undefined);

const metadataSchema = z.object(
  {
    ...{ name: text, version: text, platform: text, platform_version: text, arch: text },
    ...{ md5: text, sha1: text, sha256: text, sha512: text },
  },
  'must be an object',
);

type Metadata = Partial<z.output<typeof metadataSchema>>;

export type Flags = Partial<Record<'product' | 'release' | 'platform' | 'platformVersion' | 'arch', string>>;

export interface FileToPublish {
  path: string;
  size: number;
  /** What the server is told about it. */
  about: Record<string, string | undefined>;
}

/** Each package, followed by its metadata file if it has one. Naming either one means both. */
export async function describeFiles(
  paths: string[],
  flags: Flags,
  buildVersion: string | undefined,
): Promise<FileToPublish[]> {
  const parcels: FileToPublish[] = [];
  for (const path of new Set(paths.map((each) => (each.endsWith(METADATA) ? each.slice(0, -METADATA.length) : each)))) {
    const hasMetadata = existsSync(path + METADATA);
    const metadata = hasMetadata ? await readMetadata(path + METADATA) : {};
    const about = {
      product: flags.product ?? metadata.name,
      version: flags.release ?? metadata.version ?? buildVersion,
      platform: flags.platform ?? metadata.platform,
      platform_version: flags.platformVersion ?? metadata.platform_version,
      arch: flags.arch ?? metadata.arch,
    };
    const parcel = await measure(path, about, metadata);
    if (!about.version) throw new SettingsError(`${path} has no ${METADATA} that gives its version. Give --release.`);
    parcels.push(parcel, ...(hasMetadata ? [await measure(path + METADATA, about, {})] : []));
  }
  requireDistinct(parcels);
  return parcels;
}

/** The server examines each file alone, so it would refuse the second of two only after it has taken the first. */
function requireDistinct(parcels: FileToPublish[]): void {
  const seen = new Map<string, FileToPublish>();
  for (const parcel of parcels) {
    const { arch, sha256, ...address } = parcel.about;
    const key = JSON.stringify(address);
    const first = seen.get(key) ?? parcel;
    if (first.about.sha256 !== sha256 || first.about.arch !== arch)
      throw new Error(`${first.path} and ${parcel.path} would have one address. Give each a name of its own.`);
    seen.set(key, first);
  }
}

async function readMetadata(path: string): Promise<Metadata> {
  const refuse = (why: string): Error =>
    new Error(`${path} is not a package's metadata (${why}). Correct or remove it.`);
  let data: unknown;
  try {
    data = parseWithNumbersAsText(decodeText(await readFile(path)).text);
  } catch (error) {
    throw refuse(messageOf(error));
  }
  const parsed = metadataSchema.safeParse(data);
  if (parsed.success) return parsed.data;
  throw refuse(parsed.error.issues.map((issue) => `${issue.path.join('.') || 'it'} ${issue.message}`).join('; '));
}

/** As a number, Ubuntu 24.10 would become 24.1. */
function parseWithNumbersAsText(json: string): unknown {
  // An error has to point into the text as it was written.
  JSON.parse(json);
  return JSON.parse(json.replace(STRING_OR_NUMBER, (token, number) => (number ? `"${number}"` : token)));
}

async function measure(path: string, about: FileToPublish['about'], expected: Metadata): Promise<FileToPublish> {
  const found = await stat(path).catch(() => undefined);
  if (!found?.isFile()) throw new Error(`${path} ${found ? 'is not a file' : 'does not exist'}. Name the packages.`);
  const wanted = CHECKSUMS.filter((name) => name === 'sha256' || expected[name]);
  const actual = await digestsOf(path, ...wanted);
  const wrong = wanted.find((name) => expected[name] && expected[name].toLowerCase() !== actual[name]);
  if (wrong) throw new Error(`${path} does not have the ${wrong} that its metadata gives. Build it again.`);
  return { path, size: found.size, about: { ...about, name: basename(path), sha256: actual.sha256 } };
}
