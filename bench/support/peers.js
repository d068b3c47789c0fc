// The other ways to make the same release, each in a clone that exists already.
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { configOf, EXECUTABLE } from './stage.js';

/** The newest majors that run on Node 20. */
const PACKAGES = {
  'commit-and-tag-version': '12',
  'release-it': '20',
  '@release-it/conventional-changelog': '11',
  '@changesets/cli': '2',
  'semantic-release': '24',
  '@semantic-release/changelog': '6',
  '@semantic-release/git': '10',
};

export const PEER_MODULES = resolve('node_modules/.cache/expeditor/peers/node_modules');

export function installPeers() {
  const directory = join(PEER_MODULES, '..');
  mkdirSync(directory, { recursive: true });
  writeFileSync(join(directory, 'package.json'), JSON.stringify({ private: true, dependencies: PACKAGES }));
  execFileSync('npm', ['install', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'], {
    cwd: directory,
    stdio: ['ignore', 'ignore', 'inherit'],
  });
}

export const versionOf = (name) => JSON.parse(readFileSync(join(PEER_MODULES, name, 'package.json'), 'utf8')).version;

const PULL = 'git pull --quiet --ff-only';
const PUSH = 'git push --quiet --atomic --follow-tags';

export const FLOOR = {
  async release(run, directory) {
    await run(PULL);
    const [versionFile, changelog] = ['VERSION', 'CHANGELOG.md'].map((name) => join(directory, name));
    const version = readFileSync(versionFile, 'utf8').replace(/\d+\n/, (patch) => Number(patch) + 1);
    writeFileSync(versionFile, `${version}\n`);
    writeFileSync(changelog, `- Fix a bug, in ${version}\n${readFileSync(changelog, 'utf8')}`);
    await run(`git commit --quiet --all --message ${version}`, `git tag --message ${version} v${version}`);
    await run(`git push --quiet --atomic origin main v${version}`);
  },
};

export const JOB = {
  files: configOf(),
  release: (run) => run(PULL, `node --require ${resolve('bench/support/peak-memory.cjs')} ${EXECUTABLE} release`),
};

export const PEERS = {
  'commit-and-tag-version': {
    release: (run) => run(PULL, 'commit-and-tag-version --silent', PUSH),
  },
  'release-it': {
    files: {
      '.release-it.json': JSON.stringify({
        npm: { publish: false },
        plugins: { '@release-it/conventional-changelog': { preset: { name: 'angular' }, infile: 'CHANGELOG.md' } },
      }),
    },
    release: (run) => run(PULL, 'release-it --ci'),
  },
  '@changesets/cli': {
    files: {
      '.changeset/config.json': JSON.stringify({ baseBranch: 'main', privatePackages: { version: true, tag: true } }),
    },
    change: () => ({ '.changeset/fix.md': '---\n"agent": patch\n---\n\nFix a bug\n' }),
    release: (run) =>
      run(PULL, 'changeset version', 'git commit --quiet --all --message Release', 'changeset tag', PUSH),
  },
  'semantic-release': {
    files: {
      '.releaserc.json': JSON.stringify({
        branches: ['main'],
        plugins: ['commit-analyzer', 'release-notes-generator', 'changelog', 'npm', 'git'].map(
          (name) => `@semantic-release/${name}`,
        ),
      }),
    },
    // Its notes.
    pushesAfterTag: 1,
    release: (run) => run(PULL, 'semantic-release --no-ci'),
  },
};
