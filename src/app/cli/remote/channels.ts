import { SettingsError } from '../../../config/settings/environment.ts';
import type { Decided } from '../../../features/channels/approvals.ts';
import type { ChannelChange } from '../../../features/channels/controls.ts';
import type { AcceptedPromotion } from '../../../features/channels/promotions.ts';
import { WHAT_STAYS } from '../../../features/channels/rollback-steps.ts';
import type { AcceptedRollback } from '../../../features/channels/rollbacks.ts';
import type { DiffView, MoveView } from '../../../features/channels/views.ts';
import { finalChannel, readDiffWords, readPromotionWords } from '../../../release/channels/channels.ts';
import { diffLines, historyLines } from '../../channel-text.ts';
import { print } from '../print.ts';
import { ApiClient } from './client.ts';
import { failUnlessSucceeded, getProject, type Options as RemoteOptions } from './commands.ts';
import { awaitWorkload } from './follow.ts';
import { formatRun } from './format.ts';

// The commands that move channels, and tell of them.

interface Options extends RemoteOptions {
  component?: string;
  to?: string;
  reason?: string;
  hold?: boolean;
}

export async function promote(project: string, words: string[], options: Options): Promise<void> {
  const { force, reason, to, component } = options;
  const isBare = component && !to && words.length === 0;
  const asked = isBare ? {} : readPromotionWords(to ? [...words, 'to', to] : words);
  if (!asked) throw new SettingsError('Name what to promote: VERSION, CHANNEL, "VERSION to CHANNEL" or "to CHANNEL".');
  const api = await ApiClient.fromEnvironment();
  const accepted = await api.post<AcceptedPromotion>('/promotions', { project, component, ...asked, force, reason });
  if (accepted.state !== 'awaiting_approval') return follow(api, accepted, options);
  print(options, accepted, accepted.message);
  // It still needs approval, and with --wait a script would take exit status 0 to mean that it has happened.
  if (options.wait) process.exitCode = 1;
}

export async function rollback(project: string, named: string | undefined, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  const channel = named ?? finalChannel((await getProject(api, project)).channels.map(({ name }) => name));
  const accepted = await api.post<AcceptedRollback>('/rollbacks', {
    project,
    component: options.component,
    channel,
    reason: options.reason,
  });
  await follow(api, accepted, options);
}

export async function lock(
  how: 'freeze' | 'unfreeze',
  project: string,
  channel: string | undefined,
  options: Options,
): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  const changed = await api.post<ChannelChange>(`/channels/${how}`, {
    project,
    component: options.component,
    channel,
    reason: options.reason,
    lock: options.hold ? 'hold' : undefined,
  });
  print(options, changed, changed.message);
}

export async function reject(id: string, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  const decided = await api.post<Decided>(`/promotions/${encodeURIComponent(id)}/reject`, { reason: options.reason });
  print(options, decided, decided.message);
}

export async function history(project: string, channel: string | undefined, options: Options): Promise<void> {
  const api = await ApiClient.fromEnvironment();
  const page = await api.list<MoveView>('/moves', { project, component: options.component, channel }, options.limit);
  print(options, page, historyLines(page.items).join('\n'));
}

export async function diff(project: string, words: string[], { component, ...options }: Options): Promise<void> {
  const asked = readDiffWords(words);
  if (!asked) throw new SettingsError('Name a CHANNEL or a VERSION, which "to CHANNEL" may follow.');
  const api = await ApiClient.fromEnvironment();
  const view = await api.get<DiffView>('/channels/diff', { project, component, ...asked });
  print(options, view, diffLines(view).join('\n'));
}

async function follow(
  api: ApiClient,
  accepted: { workload: string; message: string },
  options: Options,
): Promise<void> {
  if (!options.wait) return print(options, accepted, accepted.message);
  // A rollback's run says what stays, and is printed next.
  console.error(accepted.message.replace(` ${WHAT_STAYS}`, ''));
  const ended = await awaitWorkload(api, accepted.workload);
  print(options, { ...accepted, ...ended }, ended.runs.map(formatRun).join('\n') || ended.outcome);
  failUnlessSucceeded(ended.runs);
}
