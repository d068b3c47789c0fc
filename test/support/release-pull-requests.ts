import { expect } from 'vitest';
import { GitHubApp } from '../../src/services/github/app.ts';
import { jobRepository, releaseIn } from './job.ts';
import { releasing } from './releases.ts';
import { eventually } from './system.ts';
import { describeCatchingUp, describeWorld } from './world.ts';

const CHECK = 'Expeditor Config Validation';

/** A config that releases by pull request, from commits unless it says otherwise. */
export const byPullRequest = (release = {}, rest = {}) =>
  releasing({ bump_from: 'commits', via: 'pull_request', ...release }, rest);

export const openReleases = (repository) =>
  repository.pullRequests.filter(({ state, head }) => state === 'open' && head.ref.startsWith('expeditor/'));

export const checksOn = ({ checkRuns }, commit) =>
  checkRuns.filter((run) => run.commit === commit && run.name === CHECK).map(({ conclusion }) => conclusion);

/** Defines the same tests for a server and for CI jobs. `runner.act` lets it do all that is due, and tells what it said. */
export function describeRunners(name, define) {
  describeCatchingUp(`${name} on a server`, 2, (world) =>
    define(
      world,
      withProtection(
        (files) => world.project(files),
        (repository) => settled(world, repository),
        true,
      ),
    ),
  );
  describeWorld(`${name} in a job`, { serve: false }, (world) =>
    define(
      world,
      withProtection(
        (files) => jobRepository(world, files),
        (repository) => inJob(world, repository),
        false,
      ),
    ),
  );
}

function withProtection(create, act, isServer) {
  return {
    act,
    isServer,
    /** Its branch takes only pull requests, and has these tags. */
    async project(files, tags = ['v1.0.0']) {
      const repository = await create({ 'CHANGELOG.md': '# Changelog\n', ...files });
      for (const tag of tags) await repository.tag(tag);
      repository.protect('main', 'ruleset');
      return repository;
    },
    /** Merges a change, and returns the one release pull request that is then open. */
    async propose(repository, change) {
      await repository.merge(typeof change === 'string' ? { title: change } : change);
      const { said, hasFailed } = await act(repository);
      expect([hasFailed, openReleases(repository).length], said).toEqual([false, 1]);
      return openReleases(repository)[0];
    },
  };
}

/** Its token may report checks, as a workflow's may. */
async function inJob(world, repository) {
  const { APP_ID: appId, PRIVATE_KEY: privateKey, GITHUB_API_URL: apiUrl } = world.github.settings;
  const app = new GitHubApp({ appId, privateKey, apiUrl });
  const { id } = (await app.grants()).find(({ account }) => repository.fullName.startsWith(`${account.login}/`));
  const { credentials } = app.repository({ id: repository.id, installationId: id, fullName: repository.fullName });
  const { status, stderr } = await releaseIn(world, repository, [], { GITHUB_TOKEN: await credentials.token() });
  return { hasFailed: status !== 0, said: stderr };
}

const seenRuns = new WeakMap();

/** Waits until the server has heard of the tip and has nothing left to do, and tells of the runs since the last wait. */
async function settled(world, repository) {
  const project = `${repository.fullName}:main`;
  await world.dealtWith(`branch_updated:${project}:${await repository.git('rev-parse', 'main')}`);
  const workloads = async () => (await world.api(`/workloads?limit=200&project=${project}`)).body.items;
  const runs = await eventually(async () => {
    const before = await workloads();
    const { items } = (await world.api(`/runs?limit=200&project=${project}`)).body;
    expect(items.filter(({ state }) => state === 'queued' || state === 'running')).toEqual([]);
    expect([before.filter(({ outcome }) => !outcome), (await workloads()).length]).toEqual([[], before.length]);
    return items;
  });
  const fresh = runs.slice(0, runs.length - (seenRuns.get(repository) ?? 0));
  seenRuns.set(repository, runs.length);
  const said = fresh.flatMap(({ steps }) => steps.map(({ reason }) => reason)).join('\n');
  return { hasFailed: fresh.some(({ state }) => state === 'failed'), said, runs: fresh };
}
