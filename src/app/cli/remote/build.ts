import { createWriteStream } from 'node:fs';
import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { SettingsError } from '../../../config/settings/environment.ts';
import { staysInRepository } from '../../../config/values.ts';
import type { StoredAnnotation } from '../../../features/builds/queries/job-results.ts';
import type { StepState } from '../../../features/builds/queries/local-builds.ts';
import { transferred } from '../../../lib/progress.ts';
import { harmless } from '../../../lib/text.ts';
import { isEnd } from '../../../release/builds/build.ts';
import type { BuildView } from '../../api/builds.ts';
import type { ArtifactView, JobView } from '../../api/job-views.ts';
import { print, printLog, table } from '../print.ts';
import { ApiClient } from './client.ts';
import { poll } from './follow.ts';

// `expeditor build …`: one build on a running server.

interface Options {
  json?: boolean;
  wait?: boolean;
  follow?: boolean;
  latest?: boolean;
  job?: number;
  field?: string[];
  download?: string;
}

export interface WholeBuild extends BuildView {
  steps: StepState[];
  jobs: JobView[];
  annotations: StoredAnnotation[];
}

export async function show(id: number, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  if (options.wait) await awaitBuild(api, id);
  const build = await readBuild(api, id);
  print(options, build, formatBuild(build));
  if (options.wait && build.state !== 'passed') process.exitCode = 1;
}

export async function logs(id: number, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  const shown = new Map<number, JobView & { log: string }>();
  let last: number | undefined;
  const look = async (): Promise<boolean> => {
    // States are read first, so that the log of a job which has ended is whole.
    const build = await api.get<BuildView>(`/builds/${id}`);
    const jobs = (await api.list<JobView>(`/builds/${id}/jobs`)).items.filter(
      (job) => job.id === (options.job ?? job.id),
    );
    if (options.job && jobs.length === 0)
      throw new Error(`Build ${id} has no job ${options.job}. See its jobs with: expeditor build show ${id}`);
    for (const job of jobs.filter((each) => each.state !== 'queued' && !shown.get(each.id)?.finishedAt)) {
      const log = await api.text(`/jobs/${job.id}/log`);
      const news = log.slice(shown.get(job.id)?.log.length);
      shown.set(job.id, { ...job, log });
      if (!news || options.json) continue;
      if (!options.job && last !== job.id) console.log(`--- Job ${job.id}: ${harmless(job.label)}`);
      printLog(process.stdout, news);
      last = job.id;
    }
    return isEnd(build.state) || (options.job !== undefined && Boolean(jobs[0]?.finishedAt));
  };
  await poll(
    look,
    (isOver) => isOver || !options.follow,
    () => `Waiting for build ${id}`,
  );
  if (options.json) print(options, { items: [...shown.values()] }, '');
}

export async function artifacts(id: number, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  const page = await api.list<ArtifactView>(`/builds/${id}/artifacts`, { job: options.job });
  for (const { id: artifact, path, size, executable } of options.download ? page.items : []) {
    if (!staysInRepository(path)) throw new Error(`The artifact ${harmless(path)} would lie outside the directory.`);
    const target = join(options.download ?? '.', path);
    await mkdir(dirname(target), { recursive: true });
    await pipeline(
      transferred(`Downloading ${path}`, await api.download(`/builds/${id}/artifacts/${artifact}`), size),
      createWriteStream(target, { mode: executable ? 0o755 : 0o644 }),
    );
  }
  const rows = page.items.map(({ path, size, job, jobLabel }) => [path, String(size), `${job} ${jobLabel ?? ''}`]);
  print(options, page, rows.length > 0 ? table([['PATH', 'BYTES', 'JOB'], ...rows]) : `Build ${id} has no artifacts.`);
}

export function unblock(id: number, step: string | undefined, options: Options): Promise<void> {
  const fields = new Map<string, string[]>();
  for (const pair of options.field ?? []) {
    const [key = '', value] = pair.split(/=(.*)/s);
    if (value === undefined) throw new SettingsError(`"${pair}" is not a field. Write it as key=value.`);
    fields.set(key, [...(fields.get(key) ?? []), value]);
  }
  return ask(`/builds/${id}/unblock`, { step, fields: Object.fromEntries(fields) }, options);
}

export function retry(job: number, options: Options): Promise<void> {
  return ask(`/jobs/${job}/retry`, {}, options);
}

export function rebuild(id: number, options: Options): Promise<void> {
  return ask(`/builds/${id}/rebuild`, { latest: options.latest }, options);
}

export function cancel(id: number, options: Options): Promise<void> {
  return ask(`/builds/${id}/cancel`, {}, options);
}

export function awaitBuild(api: ApiClient, id: number): Promise<BuildView> {
  return poll(
    () => api.get<BuildView>(`/builds/${id}`),
    (build) => isEnd(build.state),
    ({ state }) => `Waiting for build ${id}, which is ${state}`,
  );
}

export async function readBuild(api: ApiClient, id: number): Promise<WholeBuild> {
  const list = async <Item>(what: string): Promise<Item[]> => (await api.list<Item>(`/builds/${id}/${what}`)).items;
  const build = await api.get<BuildView>(`/builds/${id}`);
  return { ...build, steps: await list('steps'), jobs: await list('jobs'), annotations: await list('annotations') };
}

export function formatBuild({
  id,
  pipeline: name,
  state,
  reason,
  version,
  commit,
  url,
  steps,
  jobs,
  annotations,
}: WholeBuild): string {
  const begun = jobs.map((job) => [`  job ${job.id}`, `${job.state}${job.retried ? ', retried' : ''}`, job.label]);
  const others = steps
    .filter((step) => step.kind !== 'wait' && step.kind !== 'group' && !jobs.some((job) => job.step === step.id))
    .map((step) => ['', step.state, `${step.label}${step.reason ? `: ${step.reason}` : ''}`]);
  const notes = [reason, url, ...annotations.map(({ body }) => body.trimEnd())].flatMap(
    (text) => text?.split('\n') ?? [],
  );
  const headline = harmless(`Build ${id} of ${name}, ${state}: ${version ?? commit.slice(0, 7)}`);
  return [headline, table([...begun, ...others]), ...notes.map(harmless)].filter(Boolean).join('\n');
}

async function ask(path: string, body: object, options: Options): Promise<void> {
  const reply = await (await ApiClient.fromEnvironment()).post<{ message: string; id: number; build?: number }>(
    path,
    body,
  );
  if (!options.wait) return print(options, reply, harmless(reply.message));
  console.error(harmless(reply.message));
  // The reply is a job, which names its build, or else the build itself.
  await show(reply.build ?? reply.id, options);
}
