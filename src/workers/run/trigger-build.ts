import type { Execution } from '../../engine/execution.ts';
import { earliestAttempt } from '../../engine/outside.ts';
import { releaseVariables } from '../../features/artifacts/passed-release.ts';
import { buildKey } from '../../features/builds/key.ts';
import { ensureBuild, findBuild } from '../../features/builds/queries/builds.ts';
import type { DeclaredPipeline } from '../../features/builds/runner.ts';
import { secretLocations } from '../../features/builds/secret-locations.ts';
import { startBuild } from '../../features/builds/start.ts';
import { type Build, chooseRunner, isOfBranch } from '../../release/builds/build.ts';
import type { RunRecord } from '../../release/runs/run.ts';
import type { Variables } from '../../release/workloads/template.ts';
import { chainLink, toEnvironment } from '../../release/workloads/workload.ts';
import { predatesRestore } from '../../store/backup/after-restore.ts';
import { runsOfWorkload } from '../../store/runs.ts';
import type { LeasedProject } from '../leased-project.ts';

/** A pull request's description can be longer than a process's variable or a workflow's inputs may be. */
const LONGEST_VARIABLE = 16_000;

type Target = Pick<Build, 'commit' | 'version' | 'tag'>;

/** Starts a run's build of a pipeline, or finds the one that an earlier attempt started. */
export async function triggerBuild(
  leased: LeasedProject,
  { run, variables }: Execution,
  pipeline: DeclaredPipeline,
): Promise<Build> {
  const { services, project, branch, lease } = leased;
  const target = await targetOf(leased, run);
  const identity = JSON.stringify([
    project.repository.id,
    project.branch,
    run.workload.key,
    run.subscription,
    pipeline.name,
  ]);
  const ofRelease = await releaseVariables(pipeline, branch.filesAt(target.commit));
  const build = await lease.write((sql) =>
    ensureBuild(sql, {
      ...target,
      key: buildKey(services.settings, `build:${identity}`),
      projectKey: project.key,
      pipeline: pipeline.name,
      runner: chooseRunner(pipeline, services.buildkite !== undefined),
      source: 'action',
      branch: project.branch,
      run: run.id,
      workloadKey: run.workload.key,
      chain: [...run.workload.chain, chainLink(project.id, run.subscription ?? '')],
      environment: { ...environmentOf(leased, variables, pipeline, target), ...ofRelease },
    }),
  );
  const isInDoubt = await predatesRestore(services.database, run.workload);
  return startBuild(services, {
    build,
    project,
    pipeline,
    read: branch.filesAt(build.commit),
    since: earliestAttempt(run),
    isInDoubt,
  });
}

/**
 * The run's own commit. If it made none: what another subscription released for the same workload, or what the build
 * that it follows was made from, so that chained pipelines share a commit. Otherwise the tip that it ran on.
 */
async function targetOf({ services, project, branch }: LeasedProject, run: RunRecord): Promise<Target> {
  const { database } = services;
  if (run.commit) return { commit: run.commit, version: run.version, tag: run.tag };
  const release = (await runsOfWorkload(database, project.key, run.workload)).findLast(
    ({ committed, version }) => committed && version,
  );
  if (release?.commit) return { commit: release.commit, version: release.version, tag: release.tag };
  const earlier = run.workload.build === undefined ? undefined : await findBuild(database, run.workload.build);
  // Whoever starts a build on the runner can name any commit, so only one of our choosing is followed.
  const isOurs = earlier?.projectKey === project.key && (earlier.source === 'action' || earlier.version !== null);
  if (isOurs && isOfBranch(earlier, project))
    return { commit: earlier.commit, version: earlier.version, tag: earlier.tag };
  return { commit: run.base ?? (await branch.tip()), version: null, tag: null };
}

function environmentOf(
  { services, project }: LeasedProject,
  ofWorkload: Variables,
  pipeline: DeclaredPipeline,
  { version, tag }: Target,
): Record<string, string> {
  const variables = { ...(version && { version }), ...(tag && { tag }), ...ofWorkload };
  const fitting = Object.entries(variables).map(([name, value]) => [name, value.slice(0, LONGEST_VARIABLE)]);
  const { hasPublicUrl, url } = services.settings;
  return {
    ...pipeline.env,
    ...toEnvironment(Object.fromEntries(fitting)),
    ...(hasPublicUrl && { EXPEDITOR_ARTIFACT_URL: url }),
    ...secretLocations(pipeline, project),
  };
}
