import { setTimeout as sleep } from 'node:timers/promises';
import { isGranted } from '../../config/settings/policy.ts';
import { addReport } from '../../features/notifications/queries/reports.ts';
import { requireGitHub } from '../../features/server/services.ts';
import { LastingFault, PassingFault } from '../../lib/faults.ts';
import { backoffMs } from '../../lib/timing.ts';
import { escapeAllButLinks } from '../../release/slack-text.ts';
import { defuse } from '../../release/workloads/mustache.ts';
import type { Answer } from '../../services/scripts/script-calls.ts';
import { findRepository } from '../../store/repositories.ts';
import type { Turn } from '../turn.ts';
import { requireSlack } from './outside.ts';
import type { RunRecord } from './record.ts';

const MOST_RETRIES = 4;
const LONGEST_WAIT_MS = 60_000;
const MOST_MESSAGES = 50;

/** The worker's side of the shell functions, for one script. The script may send anything, so each call is checked. */
export function answerScript(record: RunRecord): Answer {
  const { turn } = record;
  const posted = new Set<string>();
  const calls = new Map<string, (args: string[]) => ReturnType<Answer>>([
    ['open_pull_request', (args) => openPullRequest(record, args)],
    ['get_github_file', (args) => getGitHubFile(turn, args)],
    ['post_slack_message', (args) => postSlackMessage(record, args, posted)],
  ]);
  return async (name, args) => {
    const call = calls.get(name);
    if (!call) throw new LastingFault('There is no such function.');
    return patiently(turn.signal, () => call(args));
  };
}

/** A script cannot be put back in line halfway through, so a short fault is waited out here. */
async function patiently<Result>(signal: AbortSignal, call: () => Promise<Result>): Promise<Result> {
  for (let faults = 0; ; faults++) {
    try {
      return await call();
    } catch (fault) {
      const waitMs = backoffMs(faults, fault);
      if (!(fault instanceof PassingFault) || faults === MOST_RETRIES || waitMs > LONGEST_WAIT_MS) throw fault;
      await sleep(waitMs, undefined, { signal });
    }
  }
}

async function openPullRequest(
  { turn, log }: RunRecord,
  [head = '', base = '', title = '', body = '']: string[],
): Promise<string> {
  const proposal = { head, base, title: log.mask(title), body: defuse(log.mask(body)) };
  return `${(await turn.branch.github.ensurePullRequest(proposal)).url}\n`;
}

async function getGitHubFile(turn: Turn, [fullName = '', ref, path]: string[]): Promise<Buffer> {
  const parts = `${fullName}/${path}`.split('/');
  if (!/^[\w-]+\/(?!\.$)[\w.-]+$/.test(fullName) || !ref || !path || parts.includes('..')) {
    throw new LastingFault('It takes a repository as owner/name, a branch, tag or commit, and a path from the root.');
  }
  const file = await readGranted(turn, fullName, ref, path.replace(/^\.?\//, ''));
  if (file) return file;
  // One answer for both, so that a script cannot learn which private repositories exist.
  throw new LastingFault(
    `${fullName} has no file ${path} at ${ref}, or is private. The operator can open a private repository to this project under reads in the policy file.`,
  );
}

async function readGranted(
  { services, project, branch }: Turn,
  fullName: string,
  ref: string,
  path: string,
): Promise<Buffer | undefined> {
  const { installationId, fullName: ownName } = project.repository;
  if (fullName.toLowerCase() === ownName.toLowerCase()) return branch.github.readFile(ref, path);
  const mayRead = isGranted(services.settings.policy.grantsOf(project.id).reads, fullName);
  const granted = mayRead && (await findRepository(services.database, installationId, fullName));
  return granted
    ? requireGitHub(services).repository(granted).readFile(ref, path)
    : branch.github.readPublicFile(fullName, ref, path);
}

/** It goes into the outbox at once, so it is sent even if the script then fails or the worker dies. */
async function postSlackMessage(
  record: RunRecord,
  [channel, ...words]: string[],
  posted: Set<string>,
): Promise<string> {
  const { services, lease } = record.turn;
  const text = escapeAllButLinks(record.log.mask(words.join(' ')), Object.values(record.variables));
  if (!channel || !text) throw new LastingFault('It takes a channel and a text.');
  requireSlack(services);
  const message = JSON.stringify([channel, text]);
  if (posted.has(message)) return '';
  if (posted.size === MOST_MESSAGES) throw new LastingFault(`A script may post ${MOST_MESSAGES} messages. Join some.`);
  await lease.write((sql) => addReport(sql, { run: record.run.id, channel, text }));
  posted.add(message);
  services.queue.add({ kind: 'report' });
  return '';
}
