import { requireTags } from './stage.js';

/** Projects that have each made one release, so that their clones exist. */
export async function warmProjects(stage, count) {
  const repositories = [];
  while (repositories.length < count) repositories.push(await stage.project());
  await burst(stage, repositories, 1);
  return repositories;
}

/** Sends the webhooks of `each` merges in every repository at once. Returns the time for each release. */
export async function burst(stage, repositories, each) {
  const [merges, before] = [[], []];
  for (const repository of repositories) {
    before.push((await repository.git('tag')).split('\n').filter(Boolean).length);
    for (let merge = 0; merge < each; merge++)
      merges.push(await repository.merge({ title: 'Fix a bug', deliver: false }));
  }
  const [landings, began] = [repositories.map((repository) => stage.landing(repository, each)), performance.now()];
  await Promise.all(merges.map(({ deliver }) => deliver()));
  const ended = Math.max(...(await Promise.all(landings)));
  await stage.idle();
  for (const [at, repository] of repositories.entries()) await requireTags(repository, before[at] + each);
  return (ended - began) / merges.length;
}
