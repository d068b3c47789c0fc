import { basename } from 'node:path';
import { loadProjectConfig } from '../actions/catalog.ts';
import { SettingsError } from '../config/environment.ts';
import { CONFIG_PATH } from '../config/load.ts';
import type { Config } from '../config/schema.ts';
import { compareVersions, parseVersion } from '../release/version.ts';
import { describeBrokenConfig } from '../workers/reading.ts';
import { gitText } from './github/git/run.ts';
import type { Files, GitHubStandIn, Repository } from './github/index.ts';
import { MARKERS, sampleConfig, sampleFiles } from './sample.ts';

/** The repository that the tour is given on. */
export interface Subject {
  repository: Repository;
  config: Config;
  /** What a copy of the user's repository lacked, and was given. */
  added: string[];
}

export async function createSample(github: GitHubStandIn): Promise<Subject> {
  const repository = await github.createRepository({ fullName: 'acme/agent', files: sampleFiles });
  return { repository, config: await readConfig(repository), added: [] };
}

/** Copies the current branch of a local repository, and sets the copy up for releases as far as it is not yet. */
export async function copyRepository(github: GitHubStandIn, path: string): Promise<Subject> {
  const root = await findRoot(path);
  const name = basename(root).replace(/[^\w.-]+|^\.+/g, '-');
  const repository = await github.createRepository({ fullName: `local/${name}`, copyOf: root });
  const added: string[] = [];
  const add = async (files: Files): Promise<void> => {
    added.push(...Object.keys(files));
    if (Object.keys(files).length > 0) await repository.commit({ files, message: 'Set up Expeditor' });
  };
  if ((await repository.read(CONFIG_PATH)) === undefined) await add({ [CONFIG_PATH]: sampleConfig(name, false) });
  const config = await readConfig(repository);
  await add(await missingFiles(repository, config));
  return { repository, config, added };
}

async function findRoot(path: string): Promise<string> {
  try {
    await gitText(path, ['rev-parse', '--verify', 'HEAD']);
    return await gitText(path, ['rev-parse', '--show-toplevel']);
  } catch (cause) {
    throw new SettingsError(`${path} is not a git checkout with at least one commit. Give --repo the path of one.`, {
      cause,
    });
  }
}

async function readConfig(repository: Repository): Promise<Config> {
  const read = async (path: string): Promise<Buffer | undefined> => {
    const text = await repository.read(path);
    return text === undefined ? undefined : Buffer.from(text);
  };
  const loaded = await loadProjectConfig(read, { compat: 'default' });
  if (loaded.state === 'loaded') return loaded.config;
  throw new Error(loaded.state === 'broken' ? describeBrokenConfig(loaded.findings) : `There is no ${CONFIG_PATH}.`);
}

async function missingFiles(repository: Repository, { github }: Config): Promise<Files> {
  const files: Files = {};
  if ((await repository.read(github.version_file)) === undefined)
    files[github.version_file] = `${await taggedVersion(repository)}\n`;
  const changelog = (await repository.read(github.changelog_file)) ?? '# Changelog\n';
  if (!changelog.includes('<!-- latest_release')) {
    const [title = ''] = /^# .*\n/.exec(changelog) ?? [];
    files[github.changelog_file] = `${title && `${title}\n`}${MARKERS}${changelog.slice(title.length)}`;
  }
  return files;
}

/** The highest version that has a tag, so that the tour's own tags are new. */
async function taggedVersion(repository: Repository): Promise<string> {
  const versions = (await repository.git('tag', '--list'))
    .split('\n')
    .flatMap((tag) => parseVersion(tag.replace(/^v/, '')) ?? []);
  const highest = versions.sort(compareVersions).at(-1);
  return highest ? `${highest.major}.${highest.minor}.${highest.patch}` : '0.1.0';
}
