import type { Build, BuildUpdate } from '../../../release/builds/build.ts';
import { ownerOf } from '../../../release/workloads/events.ts';
import type { Sql } from '../../../store/database.ts';
import type { Project } from '../../../store/projects.ts';
import { numberBuild } from '../queries/builds.ts';
import { addLocalBuild, type Setup } from '../queries/local-builds.ts';
import type { DeclaredPipeline, Runner } from '../runner.ts';

export const localRunner: Runner = {
  async start({ database, queue }, { build, project, pipeline, isInDoubt = false }) {
    const setup = { ...setupOf(build, project, pipeline), needsApproval: isInDoubt };
    const update = await database.transaction((sql) => registerLocalBuild(sql, build, setup));
    queue.add({ kind: 'build', build: build.id });
    return update;
  },
};

/** Makes a stored build the local runner's. If it is that already, the earlier setup stays. */
export async function registerLocalBuild(sql: Sql, build: Build, setup: Setup): Promise<BuildUpdate> {
  const number = await numberBuild(sql, build);
  await addLocalBuild(sql, build.id, setup);
  return { state: 'running', number };
}

export function setupOf(
  build: Build,
  { repository }: Project,
  pipeline: DeclaredPipeline,
  origin: Setup['origin'] = 'merged',
): Setup {
  const isFork = origin === 'fork';
  return {
    definition: pipeline.definition,
    origin,
    isPublic: pipeline.public,
    needsApproval: false,
    secrets: isFork || pipeline.public ? {} : (pipeline.secrets ?? {}),
    // Concurrency groups are scoped, so that another owner or a fork cannot hold one that a release needs.
    scope: isFork ? `forks of ${repository.id}` : ownerOf(repository.fullName),
    root: build.id,
    lineage: [pipeline.name],
    labels: [],
  };
}
