// One release after another by each contender, each in its own copy of one repository on the same remote. For all of
// them the clock stops when the tag has landed there.
import { existsSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { authEnvironment } from '../../build/services/git/remote.js';
import { GitHubApp } from '../../build/services/github/app.js';
import { execute } from '../../test/support/programs.js';
import { inAlternation } from './figures.js';
import { makeHistory } from './history.js';
import { PEER_MODULES } from './peers.js';
import { configOf, onStage, requireTags } from './stage.js';

/** Returns each contender's median time, the most API calls that a server's release took, and a job's peak memory. */
export function race(size, others, schedule) {
  return onStage({ owners: ['owner0'] }, async (stage) => {
    const copyOf = join(stage.directory, 'history.git');
    makeHistory(copyOf, size);
    // A peer looks for its plugins above the project.
    symlinkSync(PEER_MODULES, join(stage.directory, 'node_modules'));
    const repositories = [await stage.project({ copyOf, files: configOf() })];
    const calls = [];
    const contenders = { Expeditor: () => releaseByServer(stage, repositories[0], calls) };
    for (const [name, other] of Object.entries(others)) {
      const fullName = `other${repositories.length}/agent`;
      repositories.push(await stage.github.createRepository({ fullName, copyOf, files: other.files }));
      contenders[name] = await enter(stage, repositories.at(-1), other);
    }
    // As GitHub keeps them.
    for (const repository of repositories) await repository.git('pack-refs', '--all');
    const medians = await inAlternation(contenders, schedule);
    for (const repository of repositories) await requireTags(repository, size.tags + schedule.warmUp + schedule.rounds);
    return { medians, calls: Math.max(...calls.slice(schedule.warmUp)), peakMegabytes: peakMegabytes(stage) };
  });
}

const peakMemoryFile = ({ directory }) => join(directory, 'peak-memory');

function peakMegabytes(stage) {
  const readings = existsSync(peakMemoryFile(stage)) ? readFileSync(peakMemoryFile(stage), 'utf8').split('\n') : [];
  return (Math.max(0, ...readings.map(Number)) * 1024) / 1e6;
}

async function releaseByServer(stage, repository, calls) {
  const before = stage.github.requests.length;
  const time = await stage.releaseInPeace(repository, { method: 'squash' });
  calls.push(stage.github.requests.length - before);
  return time;
}

/** Clones the repository, and returns the function that makes and times one release in it. */
async function enter(stage, repository, { release, change, pushesAfterTag = 0 }) {
  const directory = join(stage.directory, repository.fullName.replace('/', '-'));
  const { url, env } = await accessTo(stage, repository);
  const runIn = async (cwd, commands) => {
    for (const [program, ...args] of commands.map((command) => command.split(' '))) {
      const { status, stdout, stderr } = await execute(program, args, { cwd, env });
      if (status !== 0) throw new Error(`${program} ${args.join(' ')} failed:\n${stdout}${stderr}`);
    }
  };
  await runIn(stage.directory, [`git clone --quiet --template= ${url} ${directory}`]);
  await runIn(directory, ['git config user.name release-manager', 'git config user.email release-manager@example.com']);
  return async () => {
    await repository.merge({ title: 'fix: fix a bug', method: 'squash', files: change?.(), deliver: false });
    const landings = [];
    const stop = stage.onLanding(repository, (time) => landings.push(time));
    const began = performance.now();
    await release((...commands) => runIn(directory, commands), directory);
    stop();
    await stage.github.settled();
    return landings.at(-1 - pushesAfterTag) - began;
  };
}

async function accessTo({ github: { settings }, directory }, { fullName }) {
  const app = new GitHubApp({
    appId: settings.APP_ID,
    privateKey: settings.PRIVATE_KEY,
    apiUrl: settings.GITHUB_API_URL,
  });
  const url = `${settings.GITHUB_API_URL}/${fullName}.git`;
  const token = await (await app.accountToken(fullName.split('/')[0])).token();
  const PATH = [join(PEER_MODULES, '.bin'), process.env.PATH].join(delimiter);
  const quiet = { npm_config_update_notifier: 'false', npm_config_offline: 'true', NO_UPDATE_NOTIFIER: '1' };
  const job = {
    GITHUB_TOKEN: token,
    GITHUB_API_URL: settings.GITHUB_API_URL,
    PEAK_MEMORY_FILE: peakMemoryFile({ directory }),
  };
  return {
    url,
    env: { PATH, HOME: directory, GIT_CONFIG_NOSYSTEM: '1', ...quiet, ...job, ...authEnvironment(url, token) },
  };
}
