import { listArtifacts } from '../../../features/artifacts/queries/records.ts';
import { listBuilds } from '../../../features/builds/queries/builds.ts';
import type { Release } from '../../../features/releases/list.ts';
import { searchReleases } from '../../../features/releases/search.ts';
import { ARTIFACT_KINDS, type Artifact } from '../../../release/artifacts/artifact.ts';
import { BUILD_STATES, type Build } from '../../../release/builds/build.ts';
import { parsePullRequest } from '../../../release/changes/search.ts';
import { RUN_STATES } from '../../../release/runs/states.ts';
import { listRuns, type Run } from '../../../store/runs.ts';
import { nothingFound } from '../../release-text.ts';
import { ReleaseRow, UnreleasedRow } from '../release/rows.tsx';
import type { Filter } from './filters.tsx';
import type { List } from './list.tsx';
import { withQuery } from './pager.tsx';
import { ArtifactRow, BuildRow, RunRow } from './rows.tsx';

const component: Filter = { label: 'Component' };
const version: Filter = { label: 'Version' };

export const RELEASES: List<Release> = {
  path: '/releases',
  filters: {
    q: { label: 'Pull request, title, commit or version', hint: '#123, some words, 3f9c2ab or 1.2.3' },
    component,
  },
  async load(sql, scope, { q, component }) {
    const { releases, unreleased } = await searchReleases(sql, q, { ...scope, component });
    return { items: releases, above: unreleased.map((change) => <UnreleasedRow change={change} />) };
  },
  row: (release, { asked, projectName }) => (
    <ReleaseRow release={release} isFound={asked.q !== undefined} project={projectName(release)} />
  ),
  whyEmpty: ({ q, project }) =>
    q ? (
      <>
        {nothingFound(q)}{' '}
        {parsePullRequest(q) && <a href={withQuery('/events', { q, project })}>See what came of this pull request.</a>}
      </>
    ) : undefined,
};

export const RUNS: List<Run> = {
  path: '/runs',
  filters: { state: { label: 'State', choices: RUN_STATES } },
  load: async (sql, scope, { state }) => ({
    items: await listRuns(sql, { ...scope, state: RUN_STATES.find((each) => each === state) }),
  }),
  row: (run, { viewer, projectName }) => <RunRow {...{ run, viewer }} project={projectName(run)} />,
};

export const BUILDS: List<Build> = {
  path: '/builds',
  filters: { component, version, pipeline: { label: 'Pipeline' }, state: { label: 'State', choices: BUILD_STATES } },
  load: async (sql, scope, { state, ...asked }) => ({
    items: await listBuilds(sql, { ...asked, ...scope, state: BUILD_STATES.find((each) => each === state) }),
  }),
  row: (build, { projectName }) => <BuildRow build={build} project={projectName(build)} />,
};

export const ARTIFACTS: List<Artifact> = {
  path: '/artifacts',
  filters: { component, version, channel: { label: 'Channel' }, kind: { label: 'Kind', choices: ARTIFACT_KINDS } },
  load: async (sql, scope, { kind, ...asked }) => ({
    items: await listArtifacts(sql, { ...asked, ...scope, kind: ARTIFACT_KINDS.find((each) => each === kind) }),
  }),
  row: (artifact, { projectName }) => <ArtifactRow artifact={artifact} project={projectName(artifact)} />,
};
