import type { GitRepository } from './repository.ts';

export interface FoundTag {
  name: string;
  commit: string;
  /** Empty unless it is annotated. */
  message: string;
}

export async function findTag({ objects }: GitRepository, name: string): Promise<FoundTag | undefined> {
  const tag = await objects.read(`refs/tags/${name}`);
  const commit = tag && (await objects.read(`${tag.id}^{commit}`));
  if (!tag || !commit) return undefined;
  const text = tag.type === 'tag' ? tag.bytes.toString() : '';
  return { name, commit: commit.id, message: text.slice(text.indexOf('\n\n') + 2) };
}

export async function tagsAt(repository: GitRepository, commit: string): Promise<FoundTag[]> {
  const listing = ['for-each-ref', `--points-at=${commit}`, '--format=%(refname:strip=2)', 'refs/tags'];
  const names = (await repository.git(listing)).split('\n').filter(Boolean);
  return (await Promise.all(names.map((name) => findTag(repository, name)))).filter((tag) => tag !== undefined);
}
