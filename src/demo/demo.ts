import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import type { RunView } from '../app/api/views.ts';
import { ApiClient } from '../app/cli/remote/client.ts';
import { untilSignalled } from '../app/cli/signals.ts';
import { type RunningServer, startServer } from '../app/server.ts';
import { installed } from '../config/settings/installation.ts';
import { readSettings } from '../config/settings/settings.ts';
import { hideProgress } from '../lib/progress.ts';
import { shellWord } from '../lib/shell.ts';
import { openSandbox } from '../services/scripts/sandbox.ts';
import { startGitHub } from './github/index.ts';
import { makeHistory } from './history.ts';
import { monorepoFiles } from './monorepo.ts';
import { startSlack } from './slack/index.ts';
import { copyRepository, createSample } from './subject.ts';
import { giveTour } from './tour.ts';

interface Options {
  once?: boolean;
  repo?: string;
}

/** The real server against local stand-ins. It reads none of the user's settings, so it cannot reach a real service. */
export async function demo(options: Options): Promise<void> {
  const signalled = untilSignalled();
  const directory = await mkdtemp(join(tmpdir(), 'expeditor-demo-'));
  const closers: (() => Promise<void>)[] = [() => rm(directory, { recursive: true, force: true, maxRetries: 3 })];
  try {
    const interrupted = await Promise.race([
      rehearse(options, directory, closers).then(() => false),
      signalled.then(() => true),
    ]);
    hideProgress();
    if (!interrupted && !options.once) await signalled;
  } finally {
    for (const close of closers.toReversed()) await close();
  }
  // A tour that was interrupted is still waiting for the server.
  process.exit();
}

async function rehearse({ once, repo }: Options, directory: string, closers: (() => Promise<void>)[]): Promise<void> {
  console.error('Starting Expeditor, with local stand-ins for GitHub and Slack…');
  const github = await startGitHub({ directory: join(directory, 'github'), webUrl: 'https://github.example' });
  const slack = await startSlack();
  closers.push(github.close, slack.close);
  const subject = repo === undefined ? await createSample(github) : await copyRepository(github, typedPath(repo));
  const monorepo =
    repo === undefined ? await github.createRepository({ fullName: 'acme/kit', files: monorepoFiles }) : undefined;
  if (subject.added.length > 0) console.log(`In the copy, the tour has set up ${subject.added.join(', ')}.`);

  // The tour holds no real secret, so it has no cause to warn of a missing sandbox.
  const sandbox = await openSandbox([]).then(
    () => 'auto',
    () => 'off',
  );
  const own = { PORT: '0', EXPEDITOR_SANDBOX: sandbox, EXPEDITOR_DATA_DIR: join(directory, 'data'), LOG_LEVEL: 'warn' };
  // A real repository's pipelines may build for hours, or deploy.
  const jobs = repo === undefined ? {} : { EXPEDITOR_BUILD_JOBS: '0' };
  const server = await startServer(readSettings({ ...github.settings, ...slack.settings, ...own, ...jobs }));
  closers.push(server.stop);
  github.webhookUrl = `${server.url}/api/github/webhooks`;
  github.callbackUrls.push(`${server.url}/sign-in/github/callback`);
  github.setUser('maintainer', { [subject.repository.fullName]: 'write' });
  slack.eventsUrl = `${server.url}/slack/events`;

  const api = new ApiClient(server.url, server.token);
  const runs = await giveTour({ ...subject, monorepo, runsBuilds: repo === undefined, slack, api });
  if (runs.length === 0 || runs.some(failedBeforeCommit)) {
    console.error('\nNot everything was released. The reasons are above.');
    process.exitCode = 1;
  }
  if (once) return;
  if (repo === undefined) {
    console.error('\nMaking more history, for the dashboard…');
    await makeHistory(github, api);
  }
  console.log(invitation(server, await server.signInLink()));
}

/** `npm run` moves to the package's directory, but a path was typed somewhere else. */
function typedPath(path: string): string {
  const { npm_lifecycle_event: script, INIT_CWD: typedIn = '.' } = process.env;
  return resolve(script === 'demo' ? typedIn : '.', path);
}

/** What comes after the commit in a real config needs real services, so it is shown but not held against the tour. */
function failedBeforeCommit({ steps }: RunView): boolean {
  return steps.some(({ phase, state }) => phase !== 'post-commit' && state !== 'succeeded' && state !== 'skipped');
}

function invitation({ url, token }: RunningServer, link: string): string {
  return `
The server is still running, until Ctrl-C. This link signs you in to its dashboard, once:

  ${link}

The token below signs you in too, and serves the command line:

  export EXPEDITOR_URL=${url} EXPEDITOR_TOKEN=${token}
  expeditor() { node ${shellWord(installed('dist/main.js'))} "$@"; }
  expeditor runs
  expeditor builds
  expeditor logs 1`;
}
