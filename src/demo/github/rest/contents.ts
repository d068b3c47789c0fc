import { posix } from 'node:path';
import type { Context } from 'hono';
import { findEntry, listDirectory, readBlob, type TreeEntry } from '../git/tree.ts';
import type { Site } from '../model.ts';
import { notFound, Refusal } from '../refusal.ts';
import type { Json } from '../resources/common.ts';
import { repositoryUrls } from '../resources/repositories.ts';
import { requestedRepository } from './repositories.ts';

const MAX_INLINE_BYTES = 1024 * 1024;
const MAX_DIRECTORY_ENTRIES = 1000;

/** A repository as seen at one ref. */
interface View {
  gitDir: string;
  ref: string;
  api: string;
  web: string;
}

export async function getContent(site: Site, context: Context): Promise<Response> {
  const repository = requestedRepository(site, context, ['contents', 'read']);
  const ref = context.req.query('ref') || repository.defaultBranch;
  const view = { gitDir: repository.gitDir, ref, ...repositoryUrls(site, repository) };
  const path = (context.req.param('path') ?? '').replace(/\/$/, '');
  const unknownRef = (): never => {
    throw new Refusal(404, `No commit found for the ref ${ref}`);
  };
  if (path === '') return context.json(await directoryJson(view, path).catch(unknownRef));

  const entry = await followLink(view, await findEntry(view.gitDir, ref, path).catch(unknownRef));
  if (!entry) throw notFound();
  if (entry.type === 'dir') return context.json(await directoryJson(view, path));
  if (entry.type === 'submodule') throw new Refusal(501, 'The stand-in does not describe submodules');
  const content = await readBlob(view.gitDir, entry.sha);
  if (/\.raw\b/.test(context.req.header('accept') ?? '')) return rawReply(content);
  return context.json({ ...entryJson(view, entry), ...contentJson(entry, content) });
}

/** A link to a regular file in the repository stands for that file. */
async function followLink({ gitDir, ref }: View, entry: TreeEntry | undefined): Promise<TreeEntry | undefined> {
  if (entry?.type !== 'symlink') return entry;
  const link = (await readBlob(gitDir, entry.sha)).toString();
  if (posix.isAbsolute(link)) return entry;
  const target = await findEntry(gitDir, ref, posix.join(posix.dirname(entry.path), link));
  return target?.type === 'file' ? target : entry;
}

async function directoryJson(view: View, path: string): Promise<Json[]> {
  const entries = await listDirectory(view.gitDir, view.ref, path);
  return entries.slice(0, MAX_DIRECTORY_ENTRIES).map((entry) => entryJson(view, entry));
}

function entryJson({ api, web, ref }: View, entry: TreeEntry): Json {
  const isDirectory = entry.type === 'dir';
  const path = entry.path.split('/').map(encodeURIComponent).join('/');
  const self = `${api}/contents/${path}?ref=${encodeURIComponent(ref)}`;
  const git = `${api}/git/${isDirectory ? 'trees' : 'blobs'}/${entry.sha}`;
  const html = `${web}/${isDirectory ? 'tree' : 'blob'}/${encodeURI(ref)}/${path}`;
  const links = { url: self, git_url: git, html_url: html, download_url: null, _links: { self, git, html } };
  return { ...entry, name: posix.basename(entry.path), ...links };
}

function contentJson(entry: TreeEntry, content: Buffer): Json {
  if (entry.type === 'symlink') return { target: content.toString() };
  if (content.length > MAX_INLINE_BYTES) return { encoding: 'none', content: '' };
  return { encoding: 'base64', content: content.toString('base64').replace(/.{1,60}/g, '$&\n') };
}

function rawReply(content: Buffer): Response {
  return new Response(content, { headers: { 'content-type': 'application/vnd.github.raw; charset=utf-8' } });
}
