import { SettingsError } from '../../../config/settings/environment.ts';
import type { ChannelView } from '../../../features/channels/views.ts';
import type { Warning } from '../../../features/health/warnings.ts';
import type { PublishedWorkload } from '../../../features/projects/generic-workloads.ts';
import type { ProjectView } from '../../../features/projects/projects.ts';
import { splitPair } from '../../../lib/text.ts';
import { isUnderWay } from '../../../release/runs/run.ts';
import type { BuildView } from '../../api/builds.ts';
import type { AuditView, Page, RunView, WorkloadView } from '../../api/views.ts';
import { requestLines } from '../../channel-text.ts';
import { print, printLog } from '../print.ts';
import { ApiClient } from './client.ts';
import { awaitRun, describeWait, poll } from './follow.ts';
import {
  formatAudit,
  formatBuilds,
  formatComponents,
  formatProjects,
  formatRun,
  formatRuns,
  formatWarnings,
  formatWorkloads,
} from './format.ts';

// The commands that talk to a running server.

export interface Options {
  json?: boolean;
  wait?: boolean;
  force?: boolean;
  latest?: boolean;
  follow?: boolean;
  project?: string;
  state?: string;
  pipeline?: string;
  release?: string;
  limit?: number;
  key?: string;
}

export async function status(name: string | undefined, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  // A server of an older release has no such route, and any other fault is met below as well.
  const asked = api.list<Warning>('/warnings').then(
    ({ items }) => items,
    () => [],
  );
  const [warnings, page] = await Promise.all([asked, listProjects(api, name)]).catch(async (fault: unknown) => {
    // With the database away, the warnings are all that the server can tell.
    for (const line of formatWarnings(await asked)) console.error(line);
    throw fault;
  });
  const channels = name && !options.json ? (await api.list<ChannelView>('/channels', { project: name })).items : [];
  print(
    options,
    { ...page, warnings },
    [
      ...formatWarnings(warnings),
      formatProjects(page.items),
      ...requestLines(channels),
      ...formatComponents((name && page.items[0]?.components) || []),
    ].join('\n'),
  );
}

async function listProjects(api: ApiClient, name: string | undefined): Promise<Page<ProjectView>> {
  return name ? { items: [await getProject(api, name)], next: null } : api.list('/projects');
}

export async function runs(name: string | undefined, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  const project = await projectId(api, name ?? options.project);
  const page = await api.list<RunView>('/runs', { project, state: options.state }, options.limit);
  print(options, page, formatRuns(page.items));
}

export async function builds(name: string | undefined, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  const { pipeline, state, release: version, limit } = options;
  const page = await api.list<BuildView>(
    '/builds',
    { project: await projectId(api, name), pipeline, state, version },
    limit,
  );
  print(options, page, formatBuilds(page.items));
}

export async function workloads(name: string | undefined, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  const page = await api.list<WorkloadView>('/workloads', { project: await projectId(api, name) }, options.limit);
  print(options, page, formatWorkloads(page.items));
}

export async function logs(id: string, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  const path = `/runs/${encodeURIComponent(id)}`;
  let log = '';
  const look = async (): Promise<RunView> => {
    // The state is read first, so that the log of a run which has ended is whole.
    const run = await api.get<RunView>(path);
    const text = await api.text(`${path}/log`);
    if (!options.json) printLog(process.stdout, text.slice(log.length));
    log = text;
    return run;
  };
  const run = await poll(look, (seen) => !options.follow || !isUnderWay(seen), describeWait);
  if (options.json) print(options, { ...run, log }, '');
}

export async function resume(how: 'retry' | 'skip', id: string, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  const queued = await api.post<RunView>(`/runs/${encodeURIComponent(id)}/${how}`, { latest: options.latest });
  const scripts = queued.scriptsFrom ? `, with the scripts of ${queued.scriptsFrom.slice(0, 7)}` : '';
  if (!options.wait)
    return print(options, queued, `Run ${id} is back in line${scripts}. Watch it with: expeditor logs ${id} --follow`);
  const run = await awaitRun(api, queued.id);
  print(options, run, formatRun(run));
  failUnlessSucceeded([run]);
}

export async function cancel(id: string, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  const run = await api.post<RunView>(`/runs/${encodeURIComponent(id)}/cancel`);
  print(options, run, formatRun(run));
}

export async function audit(name: string | undefined, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  const page = await api.list<AuditView>('/audit', { project: await projectId(api, name) }, options.limit);
  print(options, page, formatAudit(page.items));
}

export async function sendEvent(name: string, pairs: string[], options: Options, verb: string): Promise<void> {
  const wrong = pairs.find((pair) => !pair.includes('='));
  if (wrong !== undefined) throw new SettingsError(`"${wrong}" is not a variable. Write it as name=value.`);
  const metadata = Object.fromEntries(pairs.map(splitPair));
  const api = await ApiClient.fromEnvironment();
  const sent = await api.post<PublishedWorkload>('/workloads', { name, metadata, key: options.key });
  print(
    options,
    sent,
    `${verb} ${sent.workload} to ${sent.projects.join(', ') || 'no project: none subscribes to it'}.`,
  );
}

export function getProject(api: ApiClient, name: string): Promise<ProjectView> {
  return api.get(`/projects/${encodeURIComponent(name)}`);
}

/** Looks the project up first, so that a typo gets a suggestion and not an empty list. */
export async function projectId(api: ApiClient, name: string | undefined): Promise<string | undefined> {
  return name && (await getProject(api, name)).id;
}

export function failUnlessSucceeded(ended: RunView[]): void {
  if (ended.some(({ state }) => state !== 'succeeded')) process.exitCode = 1;
}
