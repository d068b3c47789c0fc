import { createHash } from 'node:crypto';
import type { Readable } from 'node:stream';
import { z } from 'zod';
import { LastingFault } from '../../../lib/faults.ts';
import { REDIRECTS, type Reply, type Upload } from '../http.ts';
import type { Registry } from '../registry.ts';
import { contentsDigest, isWheel } from './distribution.ts';

// What an index has of a package, as the Simple Repository API tells it to pip.

const ACCEPT = 'application/vnd.pypi.simple.v1+json, application/vnd.pypi.simple.v1+html;q=0.2, text/html;q=0.1';

const ENTITIES: Record<string, string> = { '&amp;': '&', '&#43;': '+', '&#x2B;': '+', '&#x2F;': '/' };

const projectPage = z.object({
  files: z.array(
    z.object({
      filename: z.string(),
      url: z.string(),
      hashes: z.object({ sha256: z.string().optional() }),
      yanked: z.union([z.boolean(), z.string()]).nullish(),
    }),
  ),
});

/** `registry` is where files are uploaded, and `url` where pip finds them. */
export interface Index {
  registry: Registry;
  url: string;
}

export interface ListedFile {
  filename: string;
  url: URL;
  sha256: string | undefined;
  isYanked: boolean;
}

export interface StoredFile {
  name: string;
  filename: string;
  sha256: string;
  bytes: Upload;
}

export function indexOf(registry: Registry, named?: string): Index {
  const { address } = registry;
  if (named === undefined) return { registry, url: usualIndexUrl(address) };
  if (new URL(named).origin === new URL(address).origin) return { registry, url: named };
  throw new LastingFault(`The index ${named} is on another host than ${address}. Name the index that belongs to it.`);
}

/** PyPI's uploads end in `legacy` and Azure's in `upload`. The other indexes lie below their upload address. */
function usualIndexUrl(address: string): string {
  return `${address.replace('://upload.pypi.org/', '://pypi.org/').replace(/\/(?:legacy|upload)$/, '')}/simple`;
}

/** A private index may send on to PyPI for a package that it lacks, and what PyPI has says nothing of that index. */
export async function listFiles(index: Index, name: string): Promise<ListedFile[]> {
  const path = new URL(`${index.url}/${name}/`);
  const headers = { accept: ACCEPT, 'cache-control': 'max-age=0', ...authorization(index, path) };
  const reply = await index.registry.http.call({ path, headers, staysAtOrigin: true, allow: [404, ...REDIRECTS] });
  if (reply.status >= 300) return [];
  return reply.headers['content-type']?.includes('json') ? filesInJson(reply) : filesInHtml(reply);
}

function filesInJson(reply: Reply): ListedFile[] {
  return reply.json(projectPage).files.flatMap(({ filename, url: href, hashes, yanked }) => {
    const url = URL.parse(href, reply.url.href);
    return url ? { filename, url, sha256: hashes.sha256, isYanked: Boolean(yanked) } : [];
  });
}

function filesInHtml(reply: Reply): ListedFile[] {
  const decode = (text: string): string => text.replace(/&[#\w]{1,6};/g, (entity) => ENTITIES[entity] ?? entity);
  return [...reply.body.toString().matchAll(/<a(\s(?:[^<>"]|"[^"]{0,4000}"){0,4000})>([^<]*)/gi)].flatMap(
    ([, attributes = '', text = '']) => {
      const href = /\shref=["']?([^"'\s]+)/i.exec(attributes)?.[1];
      const url = href && URL.parse(decode(href), reply.url.href);
      if (!url) return [];
      const sha256 = /^#sha256=(\w+)/.exec(url.hash)?.[1];
      return { filename: decode(text).trim(), url, sha256, isYanked: /\sdata-yanked\b/i.test(attributes) };
    },
  );
}

/** Looks, and changes nothing. Throws if the index has another file under this one's name. */
export async function hasFile(index: Index, file: StoredFile): Promise<boolean> {
  const { filename } = file;
  const listed = (await listFiles(index, file.name)).find((each) => each.filename === filename);
  if (!listed) return false;
  if (listed.isYanked) throw new LastingFault(`${filename} has been yanked from ${index.url}. Release a new version.`);
  const sha256 = listed.sha256?.toLowerCase() ?? (await download(index, listed, bytesDigest));
  if (sha256 === file.sha256 || (await isSameSdist(index, listed, file))) return true;
  throw new LastingFault(
    `${index.url} already has ${filename} with other bytes (sha256 ${sha256}, and ours is ${file.sha256}). ` +
      'Release a new version.',
  );
}

/** A CI job that resumes has built again, and setuptools writes the time of the build into an sdist. */
async function isSameSdist(index: Index, listed: ListedFile, { filename, bytes }: StoredFile): Promise<boolean> {
  if (isWheel(filename)) return false;
  const theirs = await download(index, listed, (body) =>
    // Only a download that broke off is a fault. What is no archive is another file.
    contentsDigest(body).catch((cause) => (cause?.code === 'ECONNRESET' ? Promise.reject(cause) : undefined)),
  );
  return theirs === (await contentsDigest(await bytes.open()));
}

function download<Result>(
  index: Index,
  { url }: ListedFile,
  read: (body: Readable) => Promise<Result>,
): Promise<Result> {
  return index.registry.http.stream({ path: url, headers: authorization(index, url) }, read);
}

async function bytesDigest(body: Readable): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of body as AsyncIterable<Buffer>) hash.update(chunk);
  return hash.digest('hex');
}

export function userOf({ credentials }: Registry): string {
  return credentials?.user || '__token__';
}

/** Only the host that takes the uploads gets the credentials. */
function authorization({ registry }: Index, url: URL): Record<string, string> {
  if (!registry.credentials || url.origin !== new URL(registry.address).origin) return {};
  const login = Buffer.from(`${userOf(registry)}:${registry.credentials.secret}`).toString('base64');
  registry.addSecret(login);
  return { authorization: `Basic ${login}` };
}
