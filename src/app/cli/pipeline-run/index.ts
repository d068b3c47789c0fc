import { mkdir, mkdtemp, realpath, rm, writeFile } from 'node:fs/promises';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { SettingsError } from '../../../config/settings/environment.ts';
import { installed } from '../../../config/settings/installation.ts';
import { LastingFault } from '../../../lib/faults.ts';
import { quote } from '../../../lib/shell.ts';
import { didYouMean } from '../../../lib/suggest.ts';
import { splitPair } from '../../../lib/text.ts';
import type { Pipeline, Variables } from '../../../pipelines/definition/types.ts';
import { Pool } from '../../../pipelines/graph/index.ts';
import { writeInside } from '../../../pipelines/job/checkout-files.ts';
import { fifoStock } from '../../../pipelines/job/fifo-stock.ts';
import type { MemoryStore } from '../../../pipelines/job/memory-store.ts';
import type { BuildResult } from '../../../pipelines/runner/index.ts';
import { organizationOf } from '../../../services/vault/locations.ts';
import { print } from '../print.ts';
import { cancelOnSignals } from '../signals.ts';
import { type BuildOrder, LocalBuild, lazySecrets, type Session } from './builds.ts';
import { Display } from './display.ts';
import { Questions } from './questions.ts';
import { formatReport, type Report } from './summary.ts';
import { describeBuild, ownEnvironment } from './variables.ts';

/** Jobs mostly wait, and some wait for each other. */
const FEWEST_JOBS = 4;

export interface RunOptions {
  jobs?: number;
  only: string[];
  env: string[];
  unblock: string[];
  unblockAll?: boolean;
  field: string[];
  artifacts?: string;
  json?: boolean;
}

export async function runPipeline(file: string, options: RunOptions): Promise<void> {
  const env = pairsOf('--env', options.env);
  const fields = pairsOf('--field', options.field);
  const display = new Display(process.stderr);
  const questions = new Questions({ ...options, fields }, display);
  const directory = await realpath('.');
  const variables = await describeBuild(directory, file, env);
  const scratch = await realpath(await mkdtemp(join(tmpdir(), 'expeditor-build-')));
  const session: Session = {
    directory,
    scratch,
    programs: await installSelf(join(scratch, 'bin')),
    makeFifos: fifoStock(scratch),
    environment: ownEnvironment(),
    pool: new Pool(options.jobs ?? Math.max(FEWEST_JOBS, availableParallelism())),
    display,
    questions,
    resolveSecrets: lazySecrets(organizationOf(variables.BUILDKITE_REPO)),
    detached: [],
    signal: cancelOnSignals(() => display.say('Stopping the jobs. Press Ctrl-C again to kill them.')),
  };
  const report = await runInSession(session, { file, env, variables, chain: [] }, options).finally(() => {
    questions.close();
    display.close();
    return rm(scratch, { recursive: true, force: true });
  });
  print(options, report, formatReport(report));
  const isSuccess = report.state === 'passed' || (report.blockedState === 'passed' && !questions.hasRefused);
  if (!isSuccess) process.exitCode = 1;
}

async function runInSession(session: Session, order: BuildOrder, options: RunOptions): Promise<Report> {
  const began = performance.now();
  const build = new LocalBuild(session, order);
  const result = await build
    .read()
    .then((pipeline) => build.run(requireKeys(pipeline, options.only), options.only))
    .catch((error: unknown): BuildResult => {
      if (session.signal.aborted) return { state: 'canceled', problems: [], steps: [] };
      if (error instanceof LastingFault) return { state: 'failed', problems: [error.message], steps: [] };
      throw error;
    });
  for (const problem of result.problems) session.display.say(`expeditor: ${problem}`);
  // The list may grow meanwhile, as a triggered build triggers others.
  for (const detached of session.detached) await detached;
  const { store } = build;
  if (options.artifacts) await saveArtifacts(store, options.artifacts);
  return {
    ...result,
    durationMs: Math.round(performance.now() - began),
    metaData: Object.fromEntries(await store.metaData()),
    annotations: store.annotations,
    artifacts: [...new Set((await store.artifacts()).map(({ path }) => path))],
  };
}

function requireKeys(pipeline: Pipeline, wanted: string[]): Pipeline {
  const steps = pipeline.steps.flatMap((step) => (step.kind === 'group' ? [step, ...step.steps] : [step]));
  const keys = steps.flatMap(({ key }) => key ?? []);
  const unknown = wanted.find((key) => !keys.includes(key));
  if (unknown === undefined) return pipeline;
  throw new SettingsError(
    `No step has the key ${unknown}.${didYouMean(unknown, keys) || " --only takes a step's key."}`,
  );
}

function pairsOf(option: string, pairs: string[]): Variables {
  const odd = pairs.find((pair) => pair.indexOf('=') < 1);
  if (odd !== undefined) throw new SettingsError(`${option} takes NAME=VALUE, not "${odd}".`);
  return Object.fromEntries(pairs.map(splitPair));
}

/** Jobs get this very `expeditor`, whether or not one is installed. */
async function installSelf(directory: string): Promise<string> {
  const main = installed('dist/main.js');
  await mkdir(directory);
  await writeFile(join(directory, 'expeditor'), `#!/bin/sh\nexec ${quote(process.execPath)} ${quote(main)} "$@"\n`, {
    mode: 0o755,
  });
  return directory;
}

async function saveArtifacts(store: MemoryStore, directory: string): Promise<void> {
  await mkdir(directory, { recursive: true });
  const root = await realpath(directory);
  for (const artifact of await store.artifacts()) {
    await writeInside(
      root,
      join(root, artifact.path),
      () => store.readArtifact(artifact),
      artifact.executable ? 0o755 : 0o644,
    );
  }
}
