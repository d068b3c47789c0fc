import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { createLog } from '../../src/app/log.ts';
import { readSettings } from '../../src/config/settings/settings.ts';
import { handleBuildkiteEvent } from '../../src/features/builds/buildkite/news.ts';
import { buildkiteRunner } from '../../src/features/builds/buildkite/runner.ts';
import { unblockJob } from '../../src/features/builds/controls.ts';
import { advanceBuild } from '../../src/features/builds/local/advance.ts';
import { reportBuild } from '../../src/features/builds/local/check.ts';
import { artifactDirectory, openBuildStore } from '../../src/features/builds/local/jobs/build-store.ts';
import { changeJob, endJob } from '../../src/features/builds/local/jobs/endings.ts';
import { JobPool } from '../../src/features/builds/local/jobs/pool.ts';
import { chooseJob } from '../../src/features/builds/local/line.ts';
import { ensureBuild, getBuild } from '../../src/features/builds/queries/builds.ts';
import {
  hasLocalWork,
  holdJob,
  readLine,
  readReservations,
  renewHolds,
} from '../../src/features/builds/queries/job-line.ts';
import { listArtifacts } from '../../src/features/builds/queries/job-results.ts';
import { currentJobs, getJob } from '../../src/features/builds/queries/jobs.ts';
import { markObsolete, savePlan } from '../../src/features/builds/queries/local-builds.ts';
import { startBuild } from '../../src/features/builds/start.ts';
import { projectSecrets } from '../../src/features/projects/secrets.ts';
import { readPipeline } from '../../src/pipelines/definition/index.ts';
import { gemPublished } from '../../src/release/workloads/artifact-events.ts';
import { Buildkite } from '../../src/services/buildkite/client.ts';
import { Masker } from '../../src/services/masker.ts';
import { noteRestore, predatesRestore } from '../../src/store/backup/after-restore.ts';
import { oldestInInbox, unfinishedWorkloads } from '../../src/store/journal/inbox.ts';
import { openDatabase } from '../../src/store/open.ts';
import { ensureProject } from '../../src/store/project-lifecycle.ts';
import { getProject } from '../../src/store/projects.ts';
import { storeEffects } from '../../src/workers/run/effects.ts';
import { startBuildkite } from '../stand-ins/buildkite/index.ts';
import { copyEmptyDatabase } from '../support/empty-database.ts';
import { summaryWith } from '../support/summary.ts';
import { temporaryDirectory } from '../support/system.ts';

// Builds on a real journal, with the test in the place of the queue and the workers. So it chooses what comes first.

const dataDir = temporaryDirectory();
const pipeline = { name: 'release', definition: 'release.yml', env: {}, public: false };
let database: Awaited<ReturnType<typeof openDatabase>>;
let buildkite: Awaited<ReturnType<typeof startBuildkite>>;
let services: Parameters<typeof advanceBuild>[0];
let count = 0;

beforeAll(async () => {
  copyEmptyDatabase(dataDir);
  database = await openDatabase({ dataDir }, (error) => expect.unreachable(error.message));
  buildkite = await startBuildkite({ limits: { organization: 999, user: 999 } });
  const settings = readSettings({ ...buildkite.settings, EXPEDITOR_DATA_DIR: dataDir, EXPEDITOR_BUILD_JOBS: '0' });
  services = {
    database,
    settings,
    log: createLog('silent'),
    queue: { add() {} },
    slack: {},
    buildkite: new Buildkite(settings.buildkite),
  };
});
afterAll(async () => {
  await Promise.all([database.close(), buildkite.close()]);
  rmSync(dataDir, { recursive: true });
});

/** It is cloned from a mirror, whose address does not tell its name. */
async function newProject() {
  await database.query(
    `insert into expeditor.repositories (id, installation_id, full_name, default_branch, clone_url, html_url, private)
     values ($1, 1, $2, 'main', $3, 'https://github.test/acme', false)`,
    [++count, `acme${count}/agent`, `/mirrors/${count}.git`],
  );
  const key = await ensureProject(database, count, 'main');
  const outline = JSON.stringify(summaryWith({ channels: [], notifyChannels: ['releases'] }));
  await database.query('update expeditor.projects set active = true, outline = $2 where key = $1', [key, outline]);
  return getProject(database, key);
}

async function start(project, runner, { isInDoubt = false, ...more } = {}) {
  const where = { projectKey: project.key, pipeline: pipeline.name, commit: 'a'.repeat(40), branch: 'main' };
  const build = await ensureBuild(database, { key: `key-${++count}`, runner, source: 'action', ...where, ...more });
  const started = await startBuild(services, { build, project, pipeline, isInDoubt });
  await advanceBuild(services, build.id);
  return started;
}

const queued = async ({ id }) => (await currentJobs(database, id)).find(({ state }) => state === 'queued');
const finish = async (build, exitStatus = 0) =>
  changeJob(services, await queued(build), (sql, job) => endJob(sql, job, { exitStatus }));
const reports = async () => (await database.query('select text from expeditor.reports')).map(({ text }) => text);

async function read(build, steps) {
  const text = JSON.stringify({ steps });
  await savePlan(database, build.id, {
    pipeline: await readPipeline(text, { file: 'release.yml', environment: {} }),
    variables: {},
  });
  await finish(build);
}

test('a later release never gets into an ordered group first, and then the sweep has nothing to do', async () => {
  const deploy = { command: 'deploy', concurrency: 1, concurrency_group: 'deploy' };
  const project = await newProject();
  const [first, second] = [await start(project, 'local'), await start(project, 'local')];
  await read(second, [deploy]);
  await advanceBuild(services, second.id);
  const { id } = await queued(second);
  const mayDeploy = async () => {
    const line = (await readLine(database, 'worker')).filter((job) => job.id === id);
    return chooseJob(line, await readReservations(database)) !== undefined;
  };

  expect(await mayDeploy()).toBe(false);
  await read(first, [{ command: 'test' }, 'wait', deploy]);
  for (const _step of ['test', 'deploy']) {
    expect(await mayDeploy()).toBe(false);
    await advanceBuild(services, first.id);
    expect(await mayDeploy()).toBe(false);
    await finish(first);
  }
  await advanceBuild(services, first.id);
  expect(await mayDeploy()).toBe(true);

  await finish(second, 1);
  expect(await hasLocalWork(database)).toBe(true);
  await advanceBuild(services, second.id);
  expect(await hasLocalWork(database)).toBe(false);
  expect((await reports()).at(-1)).toContain(`expeditor build show ${second.id}`);
});

test('after an outage, a worker that lives keeps its job, and one that stays silent loses it', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => vi.useRealTimers());
  const project = await newProject();
  const [alive, dead] = [await queued(await start(project, 'local')), await queued(await start(project, 'local'))];
  await holdJob(database, alive.id, 'alive');
  await holdJob(database, dead.id, 'dead');
  await database.query("update expeditor.jobs set held_until = now() - interval '1 minute'");
  const jobPool = new JobPool(services, { begun: new AbortController().signal, overdue: new AbortController().signal });

  await jobPool.sweep();
  await renewHolds(database, 'alive', [alive.id]);
  vi.advanceTimersByTime(5000);
  await jobPool.sweep();
  expect([await getJob(database, alive.id), await getJob(database, dead.id)]).toMatchObject([
    { state: 'running' },
    { state: 'failed', isRetried: true },
  ]);
});

test('a local build that a replaced journal may have run waits for a person', async () => {
  const { id } = await start(await newProject(), 'local', { isInDoubt: true });
  const jobs = await currentJobs(database, id);
  expect(jobs).toMatchObject([{ kind: 'approval', state: 'blocked' }]);
  expect((await reports()).at(-1)).toMatch(new RegExp(`backup was restored.*unblock ${id}`, 's'));
  await unblockJob(services, jobs[0], {}, { name: 'admin', via: 'api' });
  await advanceBuild(services, id);
  expect(await queued({ id })).toMatchObject({ kind: 'definition' });
});

test("a remote build's end is in doubt only if it came before the restore", async () => {
  const isInDoubt = async (hoursAgo) => {
    const project = await newProject();
    await start(project, 'buildkite');
    const finished_at = new Date(Date.now() - hoursAgo * 3_600_000).toISOString();
    await handleBuildkiteEvent(services, { ...buildkite.account.builds.at(-1), state: 'passed', finished_at });
    return predatesRestore(database, (await oldestInInbox(database, project.key)).workload);
  };
  await noteRestore(database);
  await database.query("update expeditor.journal set restored_at = restored_at - interval '1 hour'");
  expect([await isInDoubt(2), await isInDoubt(0)]).toEqual([true, false]);
});

test('what a build has published is in doubt as its end is, and so is what a run publishes in answer', async () => {
  const doubts = async (hoursAgo) => {
    const project = await newProject();
    const outline = summaryWith({
      channels: ['unstable', 'current'],
      notifyChannels: [],
      products: [`product-${project.key}`],
    });
    await database.query('update expeditor.projects set outline = $2 where key = $1', [
      project.key,
      JSON.stringify(outline),
    ]);
    const environment = { EXPEDITOR_PROMOTE_ON_PASS: 'true' };
    await start(project, 'buildkite', { pipeline: 'omnibus/release', version: '1.0.1', environment });
    const finished_at = new Date(Date.now() - hoursAgo * 3_600_000).toISOString();
    await handleBuildkiteEvent(services, { ...buildkite.account.builds.at(-1), state: 'passed', finished_at });
    const news = async (event) =>
      (await unfinishedWorkloads(database, project.key)).find((workload) => workload.event === event);
    const current = await news('artifact_published');
    const publication = gemPublished('stable', 'agent', '1.0.1');
    await storeEffects(database, project, { id: 1, workload: current }, [{ kind: 'published', publication }]);
    return [
      await predatesRestore(database, current),
      await predatesRestore(database, await news('ruby_gem_published')),
    ];
  };
  await database.query("update expeditor.journal set restored_at = now() - interval '1 hour'");
  expect([await doubts(2), await doubts(0)]).toEqual([
    [true, true],
    [false, false],
  ]);
});

test("a pipeline that another worker has just created is used, and another build's end is not", async () => {
  const remove = buildkite.intercept(async ({ method, path, body }, next) => {
    if (method === 'POST' && path.endsWith('/pipelines')) buildkite.addPipeline(JSON.parse(body));
    return next();
  });
  onTestFinished(remove);
  const project = await newProject();
  const build = await start(project, 'buildkite');
  expect(buildkite.account.pipelines.filter(({ name }) => name.includes(project.id))).toHaveLength(1);

  Object.assign(buildkite.account.builds.at(-1), { id: 'another', state: 'passed' });
  expect(await buildkiteRunner.look(services, build)).toMatchObject({ state: 'canceled' });
});

test('a build that has been replaced leaves the check to its successor', async () => {
  const project = await newProject();
  const proposed = { source: 'pull_request', pullRequest: 1 };
  const [old, current] = [await start(project, 'local', proposed), await start(project, 'local', proposed)];
  await markObsolete(database, old.id);
  const putCheck = vi.fn();
  for (const { id } of [current, old])
    await reportBuild({ services, repository: project.repository, putCheck }, { build: id });
  expect(putCheck.mock.calls).toMatchObject([[{ externalId: `build:${current.id}` }]]);
});

test('a secret that is not ASCII is masked in an artifact, whose other bytes stay', async () => {
  const { id } = await start(await newProject(), 'local');
  const masker = new Masker();
  masker.add('Schlüssel');
  const assignment = { services, build: await getBuild(database, id), job: await queued({ id }), write() {} };
  const content = Readable.from([Buffer.from('Grüße, Schlüssel')]);
  await openBuildStore(assignment, masker).putArtifact({ path: 'a.txt', executable: false, stepNames: [] }, content);
  const [{ file }] = await listArtifacts(database, id);
  expect(readFileSync(join(artifactDirectory(services.settings, id), file), 'utf8')).toBe('Grüße, [masked]');
});

test('a repository that is cloned by its path gets its secrets', async () => {
  const resolve = projectSecrets(services, (await newProject()).repository, 'main', 'merged');
  const { environment } = await resolve({ secrets: { A: { value: 'b' } }, accounts: [], home: dataDir });
  expect(environment).toEqual({ A: 'b' });
});
