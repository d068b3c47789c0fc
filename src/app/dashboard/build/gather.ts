import { effectsOfBuild, linksToBuilds, linksToRuns } from '../../../features/activity/links.ts';
import { whyNotRetryable } from '../../../features/builds/controls.ts';
import { listAnnotations, listArtifacts } from '../../../features/builds/queries/job-results.ts';
import { isUnderWay, listJobs, readTask, type StoredJob } from '../../../features/builds/queries/jobs.ts';
import { findLocalBuild, type LocalBuild } from '../../../features/builds/queries/local-builds.ts';
import { storedQuestion } from '../../../pipelines/definition/types.ts';
import type { Build } from '../../../release/builds/build.ts';
import { buildPath } from '../../../release/pages.ts';
import type { Sql } from '../../../store/database.ts';
import { auditOfBuild } from '../../../store/journal/audit.ts';
import type { Project } from '../../../store/projects.ts';
import { readExcerpt } from '../log/excerpt.ts';
import { mayWrite, notFound, type Viewer } from '../viewer.ts';
import type { Block } from './block.tsx';
import type { BuildPageProps, LocalDetails } from './page.tsx';
import { MOST_ARTIFACTS } from './results.tsx';
import { attemptsOf, mostUrgent, rowsOf } from './rows.ts';

const MOST_BLOCKS = 20;

export interface NamedBuild {
  build: Build;
  project: Project;
  hiddenReason: string | undefined;
}

/** What the address asks for. With no job, the page shows whichever matters most at the moment. */
interface Asked {
  job?: number | undefined;
  all?: string | undefined;
}

export async function gatherBuild(sql: Sql, viewer: Viewer, named: NamedBuild, asked: Asked): Promise<BuildPageProps> {
  const { build, project, hiddenReason } = named;
  const { id, state, run, parent } = build;
  const local = await findLocalBuild(sql, id);
  const mayAct = mayWrite(viewer, project);
  return {
    ...named,
    mayAct,
    mayCancel: mayAct && local?.cancellation === null && (state === 'running' || state === 'blocked'),
    audit: hiddenReason ? [] : await auditOfBuild(sql, id),
    causes: [
      ...(run ? await linksToRuns(sql, viewer.readable, [run]) : []),
      ...(parent ? await linksToBuilds(sql, viewer.readable, [parent]) : []),
    ],
    effects: await effectsOfBuild(sql, viewer.readable, id),
    details: local && !hiddenReason ? await localDetails(sql, build, local, { ...asked, mayAct }) : undefined,
  };
}

export async function readBlock(sql: Sql, job: StoredJob): Promise<Block> {
  return { job, step: job.kind === 'block' ? await readTask(sql, job.id, storedQuestion) : undefined };
}

async function localDetails(
  sql: Sql,
  build: Build,
  local: LocalBuild,
  asked: Asked & { mayAct: boolean },
): Promise<LocalDetails> {
  const jobs = await listJobs(sql, build.id);
  const rows = rowsOf(local, jobs);
  // A block has its form, and no log to show.
  const job = asked.job
    ? jobs.find(({ id }) => id === asked.job)
    : mostUrgent(rows.filter(({ state }) => state !== 'blocked'));
  if (asked.job && !job) throw notFound();
  const blocked = rows.flatMap((row) => (row.state === 'blocked' && row.job) || []).slice(0, MOST_BLOCKS);
  return {
    steps: local.steps,
    rows,
    showsAll: asked.all !== undefined,
    blocks: await Promise.all(blocked.map((each) => readBlock(sql, each))),
    chosen: job && {
      job,
      attempts: attemptsOf(job, jobs),
      mayRetry: asked.mayAct && !(await whyNotRetryable(sql, build, local, job)),
      log: {
        ...(await readExcerpt(sql, { of: 'job', id: job.id })),
        path: `${buildPath(build.id)}/jobs/${job.id}/log`,
        isOpen: isUnderWay(job),
      },
    },
    annotations: await listAnnotations(sql, build.id),
    artifacts: await listArtifacts(sql, build.id, { limit: MOST_ARTIFACTS + 1 }),
  };
}
