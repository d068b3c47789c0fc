import type { Context } from 'hono';
import { z } from 'zod';
import type { Identity } from '../git/write-commits.ts';
import { type TreeEdit, writeBlob, writeCommit, writeTag, writeTree } from '../git/write-objects.ts';
import { botLogin, type HostedRepository, type Site } from '../model.ts';
import { Refusal } from '../refusal.ts';
import { idOf, type Json, nodeId, timestamp } from '../resources/common.ts';
import { repositoryUrls } from '../resources/repositories.ts';
import { readBody, shaSchema } from './body.ts';
import { requestedRepository } from './repositories.ts';

const GITHUB: Identity = { name: 'GitHub', email: 'noreply@github.com' };

const identitySchema = z.object({ name: z.string(), email: z.string() }).optional();
const blobSchema = z.object({ content: z.string(), encoding: z.enum(['utf-8', 'base64']).default('utf-8') });
const placeSchema = z.object({ path: z.string(), mode: z.enum(['100644', '100755', '120000', '160000']) });
const entrySchema = z.union([
  placeSchema.extend({ sha: shaSchema.nullable() }),
  placeSchema.extend({ content: z.string() }),
]);
const treeSchema = z.object({ base_tree: shaSchema.optional(), tree: z.array(entrySchema).min(1) });
const commitSchema = z.object({
  message: z.string(),
  tree: shaSchema,
  parents: z.array(shaSchema).default([]),
  author: identitySchema,
  committer: identitySchema,
  signature: z.string().optional(),
});
const tagSchema = z.object({
  tag: z.string(),
  message: z.string(),
  object: shaSchema,
  type: z.enum(['commit', 'tree', 'blob']),
  tagger: identitySchema,
});

export async function createBlob(site: Site, context: Context): Promise<Response> {
  const repository = requestedRepository(site, context, ['contents', 'write']);
  const { content, encoding } = await readBody(context, blobSchema);
  const sha = await writeBlob(repository.gitDir, Buffer.from(content, encoding));
  return context.json(objectJson(site, repository, 'blob', sha), 201);
}

/** The reply leaves out the tree's entries, which no client of ours reads. */
export async function createTree(site: Site, context: Context): Promise<Response> {
  const repository = requestedRepository(site, context, ['contents', 'write']);
  const { gitDir } = repository;
  const { base_tree, tree } = await readBody(context, treeSchema);
  const edits: TreeEdit[] = [];
  for (const entry of tree)
    edits.push('sha' in entry ? entry : { ...entry, sha: await writeBlob(gitDir, entry.content) });
  const sha = await writeTree(gitDir, base_tree, edits).catch(refuse);
  return context.json({ ...objectJson(site, repository, 'tree', sha), tree: [], truncated: true }, 201);
}

/** The stand-in holds no key: it remembers the commits that GitHub would have signed. */
export async function createCommit(site: Site, context: Context): Promise<Response> {
  const repository = requestedRepository(site, context, ['contents', 'write']);
  const request = await readBody(context, commitSchema);
  const verified = !request.author && !request.committer && !request.signature;
  const { author = botIdentity(site), committer = verified ? GITHUB : author } = request;
  const sha = await writeCommit(repository.gitDir, { ...request, author, committer }).catch(refuse);
  if (verified) repository.verified.add(sha);
  const commitJson = (id: string): Json => ({
    ...objectJson(site, repository, 'commit', id),
    html_url: `${repositoryUrls(site, repository).web}/commit/${id}`,
  });
  const reply = {
    ...commitJson(sha),
    author: dated(author),
    committer: dated(committer),
    message: request.message,
    tree: objectJson(site, repository, 'tree', request.tree),
    parents: request.parents.map(commitJson),
    verification: {
      verified,
      reason: verified ? 'valid' : 'unsigned',
      signature: null,
      payload: null,
      verified_at: null,
    },
  };
  return context.json(reply, 201);
}

export async function createTag(site: Site, context: Context): Promise<Response> {
  const repository = requestedRepository(site, context, ['contents', 'write']);
  const { tagger = botIdentity(site), ...request } = await readBody(context, tagSchema);
  const sha = await writeTag(repository.gitDir, request, tagger).catch(refuse);
  const { tag, message, type } = request;
  const object = { type, ...objectJson(site, repository, type, request.object) };
  return context.json(
    { ...objectJson(site, repository, 'tag', sha), tag, message, object, tagger: dated(tagger) },
    201,
  );
}

export function objectJson(site: Site, repository: HostedRepository, type: string, sha: string): Json {
  return { sha, node_id: nodeId('G', sha), url: `${repositoryUrls(site, repository).api}/git/${type}s/${sha}` };
}

function botIdentity(site: Site): Identity {
  const name = botLogin(site);
  return { name, email: `${idOf(name)}+${name}@users.noreply.github.com` };
}

function dated(identity: Identity): Json {
  return { ...identity, date: timestamp(new Date()) };
}

function refuse({ message }: Error): never {
  throw new Refusal(422, message);
}
