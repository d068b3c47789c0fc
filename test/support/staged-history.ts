import { BUMP, config, MERGED, PROMOTED } from './repositories.ts';

/** Two merges that left the area together, after a release that was not theirs, and one that still waits. */
export async function stagedHistory(world) {
  const repository = await world.project(
    config({
      staging_areas: [{ builds: { workload: MERGED } }],
      subscriptions: [
        {
          workload: 'staged_workload_released:{{agent_id}}:builds:*',
          actions: [{ [BUMP]: { ignore_labels: ['skip'] } }],
        },
        { workload: PROMOTED, actions: ['unlock_staging_area:builds'] },
        { workload: 'generic_workload_published:hotfix:*', actions: [BUMP] },
      ],
    }),
  );
  await world.merge(repository);
  await world.runs(repository, 1);
  for (const labels of [[], ['skip']]) await world.merge(repository, { labels });
  await world.api('/workloads', { name: 'hotfix' });
  await world.runs(repository, 2);
  await world.promote(repository, '1.0.1');
  await world.runs(repository, 4);
  await world.merge(repository);
  await repository.renameDefaultBranch('trunk');
  await world.found(`${repository.fullName}:trunk`);
  return repository;
}
