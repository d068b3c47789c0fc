// The first release's own server writes a data directory and is killed. Today's server must carry on from it.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { installEarlier, isInHistory } from '../support/earlier-release.ts';
import { afterCommit, BUMP, config, linesOf, onFirstPush, subjects, tags, UPDATE } from '../support/repositories.ts';
import { stagedHistory } from '../support/staged-history.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const FIRST_RELEASE = 'd338ea9f76324a8e1b676a088c96681ca1b2032a';

const canRun = isInHistory(FIRST_RELEASE);
if (!canRun) console.warn(`The upgrade is not tested, since this checkout lacks ${FIRST_RELEASE}. Fetch its history.`);

describe.runIf(canRun)('an upgrade from the first release', () => {
  describeWorld('with work in every state', { serve: false }, (world) => {
    const outside = (name) => join(world.directory, name);
    const bump = { [BUMP]: { ignore_labels: ['skip'] } };
    const everything = async (path) => (await world.api(`${path}?limit=200`)).body.items;
    const releasesOf = async ({ fullName }) => (await world.api(`/releases?project=${fullName}`)).body.items;
    const contents = async (repository) =>
      (await releasesOf(repository)).map(({ tag, changes }) => `${tag}: ${changes.map(({ number }) => number)}`);

    /** `run.sh` notes the version each time it runs. Until the upgrade, it then does `before`. */
    const scripted = (name, merge, before) =>
      world.project({
        ...config({ merge }),
        'run.sh': `cat VERSION >> ${outside(name)}; [ -e ${outside('upgraded')} ] && exit; ${before}`,
      });
    const hang = (name) => `echo ${name} >> ${outside('hanging')}; sleep 600`;
    const PUSH = 'git commit -qam Mine; git push -q';

    const projects = {};
    const stored = {};

    /** A version that holds a skipped and a cancelled merge, a retry out of order, and a skipped merge left over. */
    async function writeHistory() {
      const check = { 'bash:check.sh': { only_if_labels: ['check'] } };
      const repository = await world.project({
        ...config({ merge: [check, bump, UPDATE] }),
        'check.sh': '[ -f fixed ]',
      });
      const retried = await world.merge(repository, { labels: ['check'] });
      const cancelled = await world.merge(repository, { labels: ['check'] });
      await world.merge(repository, { files: { fixed: 'yes' } });
      await world.retry(retried);
      await world.promote(repository, '1.0.2');
      await world.api(`/runs/${cancelled.id}/cancel`, {});
      for (const labels of [['skip'], [], ['skip']]) await world.merge(repository, { labels });
      return repository;
    }

    async function writeFailures() {
      projects.failed = await scripted('failed', [BUMP, UPDATE, afterCommit('run.sh')], 'exit 1');
      projects.pushedAndFailed = await scripted('pushedAndFailed', [BUMP, UPDATE, 'bash:run.sh'], `${PUSH}; exit 1`);
      expect(await world.merge(projects.failed)).toMatchObject({ state: 'failed', tag: 'v1.0.1' });
      expect(await world.merge(projects.pushedAndFailed)).toMatchObject({ state: 'failed', tag: null });
    }

    async function cutOff() {
      projects.early = await scripted('early', [BUMP, 'bash:run.sh', UPDATE], hang('early'));
      projects.late = await scripted('late', [BUMP, UPDATE, afterCommit('run.sh')], hang('late'));
      projects.pushing = await scripted('pushing', [BUMP, UPDATE, 'bash:run.sh'], `${PUSH}; ${hang('pushing')}`);
      projects.unrecorded = await scripted('unrecorded', [BUMP, UPDATE, afterCommit('run.sh')], '');
      for (const name of ['early', 'late', 'pushing']) await projects[name].merge({ title: 'Interrupted' });
      await eventually(() => expect(linesOf(outside('hanging'))).toHaveLength(3));
      await projects.early.merge({ title: 'In the inbox' });

      stored.runs = (await everything('/runs')).filter(({ state }) => state !== 'running');
      stored.logs = await Promise.all(stored.runs.map((run) => world.log(run)));
      stored.audit = await everything('/audit');
      stored.history = (await world.api(`/projects/${projects.history.fullName}`)).body;
      await new Promise((killed) => {
        const killOnceLanded = async (next) => {
          await (await next()).arrayBuffer();
          killed(await world.server.stop('SIGKILL'));
          return Response.error();
        };
        world.intercept(world.github, onFirstPush(killOnceLanded));
        projects.unrecorded.merge({ title: 'Pushed, but not recorded' });
      });
      expect([await tags(projects.pushing), await tags(projects.unrecorded)]).toEqual([[], ['v1.0.1']]);
    }

    beforeAll(async () => {
      // The world begins with an empty database of today's schema.
      rmSync(world.dataDir, { recursive: true, force: true });
      await world.serve({ program: installEarlier(FIRST_RELEASE) });
      projects.history = await writeHistory();
      projects.staged = await stagedHistory(world);
      await writeFailures();
      await cutOff();
      writeFileSync(outside('upgraded'), '');
      await world.serve();
    }, 900_000);

    /** The version was made once, the next merge gets the next one, and the list of releases has both. */
    async function expectOneRelease(repository) {
      expect(await tags(repository)).toEqual(['v1.0.1']);
      expect(await repository.read('VERSION')).toBe('1.0.1\n');
      expect(await repository.read('VERSION', 'v1.0.1')).toBe('1.0.1\n');
      expect((await repository.read('CHANGELOG.md', 'v1.0.1')).match(/\[#1\]/g)).toHaveLength(2);
      const commit = await repository.git('rev-parse', 'v1.0.1^{commit}');
      expect(await releasesOf(repository)).toMatchObject([{ version: '1.0.1', commit, channels: ['unstable'] }]);
      expect(await world.merge(repository)).toMatchObject({ state: 'succeeded', tag: 'v1.0.2' });
      expect(await contents(repository)).toEqual(['v1.0.2: 2', 'v1.0.1: 1']);
    }

    test('shows the runs, logs, audit and channels as they were', async () => {
      const runs = await Promise.all(stored.runs.map(async ({ id }) => (await world.api(`/runs/${id}`)).body));
      expect(runs).toMatchObject(stored.runs);
      expect(await Promise.all(stored.runs.map((run) => world.log(run)))).toEqual(stored.logs);
      expect(await everything('/audit')).toMatchObject(stored.audit);
      await world.found(stored.history.id, stored.history);
    });

    test('lists the earlier releases, and gives a merge that had no version to the next one', async () => {
      const { history } = projects;
      expect(await contents(history)).toEqual(['v1.0.3: 2,4,5', 'v1.0.2: 1', 'v1.0.1: 3']);
      expect(await releasesOf(history)).toMatchObject([
        { component: 'agent', path: '.', previous: '1.0.2', channels: ['unstable'] },
        { previous: '1.0.1', channels: ['unstable', 'stable'] },
        { previous: '1.0.0', channels: ['unstable', 'stable'] },
      ]);
      await world.merge(history);
      expect((await contents(history))[0]).toBe('v1.0.4: 6,7');
      expect(await world.promote(history, '1.0.3')).toMatchObject({ state: 'succeeded' });
    });

    test('lists staged releases, and releases the merge that still waits', async () => {
      const { staged } = projects;
      expect(await contents(staged)).toEqual(['v1.0.3: 2,3', 'v1.0.2: ', 'v1.0.1: 1']);
      await world.promote(`${staged.fullName}:trunk`, '1.0.3');
      await world.runs(staged, 6);
      expect((await contents(staged))[0]).toBe('v1.0.4: 4');
    });

    test('resumes a run that failed after its tag at the step that failed', async () => {
      expect(await contents(projects.failed)).toEqual(['v1.0.1: 1']);
      const [run] = await world.runs(projects.failed);
      expect(await world.retry(run)).toMatchObject({ state: 'succeeded', tag: 'v1.0.1' });
      expect(linesOf(outside('failed'))).toEqual(['1.0.1', '1.0.1']);
      await expectOneRelease(projects.failed);
    });

    test('tags the bump that a script pushed before it failed', async () => {
      const [run] = await world.runs(projects.pushedAndFailed);
      expect(await world.retry(run)).toMatchObject({ state: 'succeeded', tag: 'v1.0.1' });
      await expectOneRelease(projects.pushedAndFailed);
    });

    test('starts a run that was cut off before its push again, and then takes the merge behind it', async () => {
      expect(await world.runs(projects.early, 2)).toMatchObject([
        { state: 'succeeded', tag: 'v1.0.1' },
        { state: 'succeeded', tag: 'v1.0.2' },
      ]);
      expect(await contents(projects.early)).toEqual(['v1.0.2: 2', 'v1.0.1: 1']);
    });

    test('tags the bump that a script pushed before it was cut off', async () => {
      expect(await world.runs(projects.pushing)).toMatchObject([{ state: 'succeeded', tag: 'v1.0.1' }]);
      await expectOneRelease(projects.pushing);
    });

    test('makes no second release for a run that was cut off between its push and the journal', async () => {
      expect(await world.runs(projects.unrecorded)).toMatchObject([{ state: 'succeeded', tag: 'v1.0.1' }]);
      expect((await subjects(projects.unrecorded)).filter((subject) => subject.startsWith('Bump'))).toHaveLength(1);
      expect(linesOf(outside('unrecorded'))).toEqual(['1.0.1']);
      await expectOneRelease(projects.unrecorded);
    });

    test('repeats a post-commit script that was cut off only when a person asks', async () => {
      const [run] = await world.runs(projects.late);
      expect([run.state, linesOf(outside('late'))]).toEqual(['waiting', ['1.0.1']]);
      expect(await world.retry(run)).toMatchObject({ state: 'succeeded', tag: 'v1.0.1' });
      expect(linesOf(outside('late'))).toEqual(['1.0.1', '1.0.1']);
      await expectOneRelease(projects.late);
    });
  });
});
