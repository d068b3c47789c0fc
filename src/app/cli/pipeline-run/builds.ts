import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { readEnvironment, SettingsError } from '../../../config/settings/environment.ts';
import { LastingFault, messageOf } from '../../../lib/faults.ts';
import { type Pipeline, readPipeline, type TriggerStep, type Variables } from '../../../pipelines/definition/index.ts';
import { sourceOf } from '../../../pipelines/definition/load.ts';
import { checkoutOf, here, readStart } from '../../../pipelines/definition/workplace.ts';
import type { Pool } from '../../../pipelines/graph/index.ts';
import { executeJob, type Job, type JobEnd } from '../../../pipelines/job/index.ts';
import { MemoryStore } from '../../../pipelines/job/memory-store.ts';
import {
  type BuildEvent,
  type BuildHost,
  type BuildResult,
  type Question,
  runBuild,
} from '../../../pipelines/runner/index.ts';
import { withServices } from '../../../pipelines/supervision/with-services.ts';
import { Masker } from '../../../services/masker.ts';
import { noSandbox } from '../../../services/scripts/sandbox.ts';
import type { MakeFifos } from '../../../services/scripts/script-calls.ts';
import type { ResolveSecrets } from '../../../services/vault/types.ts';
import type { Display } from './display.ts';
import type { Questions } from './questions.ts';
import { formatJob, jobName } from './summary.ts';
import { findTriggered } from './triggered.ts';

const DEEPEST_TRIGGER = 10;

/** What a build shares with those that it triggers. */
export interface Session {
  directory: string;
  scratch: string;
  /** Holds the `expeditor` command. */
  programs: string;
  makeFifos: MakeFifos;
  environment: Variables;
  pool: Pool;
  display: Display;
  questions: Questions;
  resolveSecrets: ResolveSecrets;
  /** The builds of `async` trigger steps. */
  detached: Promise<unknown>[];
  signal: AbortSignal;
}

export interface BuildOrder {
  file: string;
  env: Variables;
  variables: Variables;
  /** The names of the triggered pipelines that led here. */
  chain: string[];
}

/** Vault's client is loaded when a job first asks for a secret. */
export function lazySecrets(organization: string | undefined): ResolveSecrets {
  let resolving: Promise<ResolveSecrets> | undefined;
  return async (request) => {
    resolving ??= import('../../../services/vault/own.ts').then(({ ownSecrets }) =>
      ownSecrets(readEnvironment(), organization),
    );
    return (await resolving)(request);
  };
}

function vaultLogin({ VAULT_TOKEN, VAULT_SECRET_ID }: Variables): string[] {
  return [VAULT_TOKEN, VAULT_SECRET_ID].flatMap((secret) => secret ?? []);
}

/** One build in the current directory, with the user's own rights. */
export class LocalBuild {
  readonly store: MemoryStore;
  readonly #session: Session;
  readonly #order: BuildOrder;

  constructor(session: Session, order: BuildOrder) {
    this.#session = session;
    this.#order = order;
    this.store = new MemoryStore(session.scratch);
  }

  async read(): Promise<Pipeline> {
    const { file, env, variables } = this.#order;
    const environment = { ...this.#session.environment, ...env, ...variables };
    const bytes = await readStart(file).catch(({ code }: NodeJS.ErrnoException) => {
      throw new SettingsError(`${file} cannot be read (${code}). Name a pipeline's file.`);
    });
    const source = await sourceOf(file, bytes, here());
    return readPipeline(source.text, { file: source.file, environment, checkout: checkoutOf(here(), environment) });
  }

  run(pipeline: Pipeline, only?: string[]): Promise<BuildResult> {
    const { env, variables } = this.#order;
    const { pool, signal, directory, scratch, display } = this.#session;
    const host: BuildHost = {
      env,
      variables,
      workers: pool,
      only,
      signal,
      dispatch: (job, stop) => this.#dispatch(job, stop),
      isReleased: (question) => this.#isReleased(question),
      trigger: ({ step }) => this.#trigger(step),
      onEvent: (event) => this.#show(event),
    };
    const masker = new Masker();
    for (const secret of vaultLogin(this.#session.environment)) masker.add(secret);
    const place = {
      sandbox: noSandbox,
      view: { directory, readable: [], writable: [] },
      environment: { ...this.#session.environment, ...pipeline.env, ...env, ...variables },
      stateDirectory: join(scratch, randomUUID()),
      signal,
      masker,
      onLine: (line: string) => display.say(line),
      // The logs go with the scratch directory.
      follow: (name: string) => display.follow(`service ${name}`),
    };
    return withServices(pipeline.services, place, () => runBuild(pipeline, host));
  }

  async #dispatch(job: Job, signal: AbortSignal): Promise<JobEnd> {
    const { directory, environment, programs, makeFifos, resolveSecrets, display } = this.#session;
    const log = display.open(this.#nameOf(job));
    const checkout = checkoutOf(here(), job.env);
    return executeJob(job, {
      ...{ directory, environment, programs, makeFifos, resolveSecrets, signal },
      sandbox: noSandbox,
      isUnconfined: true,
      store: this.store,
      // A job on this machine can already do whatever its user can.
      containers: { grant: 'privileged', environment },
      masked: vaultLogin(environment),
      readUpload: (text, source) => readPipeline(text, { ...source, checkout }),
      onOutput: log.write,
    }).finally(log.end);
  }

  async #isReleased(question: Question): Promise<boolean> {
    const values = await this.#session.questions.answer(question);
    for (const [key, value] of Object.entries(values ?? {})) if (value) await this.store.setMetaData(key, value);
    return values !== undefined;
  }

  async #trigger(step: TriggerStep): ReturnType<BuildHost['trigger']> {
    const { display, detached } = this.#session;
    const failure = (error: unknown): BuildResult => ({ state: 'failed', problems: [messageOf(error)], steps: [] });
    try {
      const build = new LocalBuild(this.#session, await this.#orderFor(step));
      for (const [key, value] of Object.entries(step.build.metaData)) await build.store.setMetaData(key, value);
      const ended = build
        .run(await build.read())
        .catch(failure)
        .then(({ state, problems }) => {
          const reason = [`The build of ${step.pipeline} ended as ${state}.`, ...problems].join(' ');
          display.say(reason);
          return { state, ...(state !== 'passed' && { reason }) };
        });
      if (!step.async) return await ended;
      detached.push(ended);
      return { state: 'passed' };
    } catch (error) {
      return { state: 'failed', reason: messageOf(error) };
    }
  }

  async #orderFor({ pipeline, build }: TriggerStep): Promise<BuildOrder> {
    const { variables: own, file: from } = this.#order;
    const chain = [...this.#order.chain, pipeline];
    if (chain.length > DEEPEST_TRIGGER) {
      throw new LastingFault(`Triggers go over ${DEEPEST_TRIGGER} deep: ${chain.join(' -> ')}. Break the chain.`);
    }
    const { file, env } = await findTriggered(pipeline, from);
    const variables = {
      ...own,
      ...(build.branch && { BUILDKITE_BRANCH: build.branch }),
      ...(build.commit && build.commit !== 'HEAD' && { BUILDKITE_COMMIT: build.commit }),
      ...(build.message && { BUILDKITE_MESSAGE: build.message }),
      BUILDKITE_BUILD_ID: randomUUID(),
      BUILDKITE_PIPELINE_SLUG: pipeline,
      BUILDKITE_PIPELINE_NAME: pipeline,
      BUILDKITE_SOURCE: 'trigger_job',
      BUILDKITE_TRIGGERED_FROM_BUILD_ID: own.BUILDKITE_BUILD_ID ?? '',
      BUILDKITE_TRIGGERED_FROM_BUILD_NUMBER: own.BUILDKITE_BUILD_NUMBER ?? '',
      BUILDKITE_TRIGGERED_FROM_BUILD_PIPELINE_SLUG: own.BUILDKITE_PIPELINE_SLUG ?? '',
    };
    return { file, env: { ...env, ...build.env }, variables, chain };
  }

  #show(event: BuildEvent): void {
    const { display } = this.#session;
    if (event.type === 'steps-added') display.steps.all += event.steps.length;
    else if (event.type === 'step-finished') display.steps.finished++;
    else if (event.type === 'job-started') display.say(`▶ ${this.#nameOf(event.job)}`);
    else display.say(formatJob(this.#nameOf(event.job), event.result));
  }

  #nameOf({ id, cell }: Job): string {
    const name = jobName({ id, label: cell.label }, 'BUILDKITE_PARALLEL_JOB' in cell.env);
    return [...this.#order.chain.slice(-1), name].join(': ');
  }
}
