import { counted } from '../../lib/text.ts';
import { withBareMarks } from '../../release/changelog/title.ts';
import { rebuildOutcome } from '../../release/proposals/pending-text.ts';
import { describeReleases, describeWaiver, needsPerson } from '../../release/runs/run.ts';
import { goesOnByItself } from '../../release/runs/waiting.ts';
import { versionLabel } from '../../release/workloads/component-variables.ts';
import { isOwnRequest, RELEASE_REQUESTED, requestOutcome } from '../../release/workloads/release-request.ts';
import type { Promotion } from '../../release/workloads/stored.ts';
import { describeWay } from '../../release/workloads/stored.ts';
import { happenedIn, type Workload } from '../../release/workloads/workload.ts';
import type { Sql } from '../../store/database.ts';
import { pendingReleases, proposesReleases } from '../../store/pending-releases.ts';
import type { Project } from '../../store/projects.ts';
import { type Run, runsOfWorkload } from '../../store/runs.ts';
import { showInSlack } from '../notifications/queries/slack-messages.ts';
import { isWorthReporting, oneLine, stepLines } from '../notifications/report-text.ts';
import { runUrl, slackLink } from '../server/links.ts';
import type { SlackServices } from '../server/services.ts';
import { promotionOf } from './queries/promotions.ts';
import { channelLabel } from './rules.ts';

// The one Slack message of a promotion, a rollback or a request for a release, which is rewritten as the work goes on.

/** Slack refuses a rewrite of more than 4,000 bytes. */
const LONGEST_TEXT = 3800;

/** The topic of the workload's message, if it has one. */
export function topicOf(project: Project, workload: Workload): string | undefined {
  const events = ['project_promoted', 'project_rolled_back', RELEASE_REQUESTED];
  return events.some((event) => happenedIn(workload, project, event)) && !isOwnRequest(workload)
    ? workload.key
    : undefined;
}

/** Belongs in each transaction that stores a change of the workload's runs. */
export async function showProgress(
  sql: Sql,
  { slack, settings }: SlackServices,
  project: Project,
  workload: Workload,
): Promise<void> {
  if (!slack || !topicOf(project, workload)) return;
  const runs = await runsOfWorkload(sql, project.key, workload);
  const approvers = (await promotionOf(sql, workload))?.approvers.map(({ name }) => name) ?? [];
  const isRequest = workload.event === RELEASE_REQUESTED;
  // Whoever asks for a release has no other way to learn its version, so `silent` hides only the steps.
  const isSilent =
    !isRequest && runs.length > 0 && !runs.some((run) => isWorthReporting({ ...run, state: 'succeeded' }));
  if (isSilent && approvers.length === 0 && !runs.some(({ stops }) => stops > 0)) return;
  const [icon, outlook] = standingOf(runs, isRequest ? await outcomeOfRequest(sql, project, runs) : ['Done.']);
  const approved = approvers.length > 0 ? [oneLine(`Approved by ${approvers.join(', ')}.`)] : [];
  const links = settings.hasPublicUrl ? runs.map(({ id }) => slackLink(`Run ${id}`, runUrl(settings, id))) : [];
  const lines = [
    [icon, headline(project, workload), outlook, ...links].join(' '),
    ...approved,
    ...runs.flatMap(stepLines),
  ];
  for (const channel of audienceOf(project, workload))
    await showInSlack(sql, { topic: workload.key, channel }, fit(lines));
}

async function outcomeOfRequest(sql: Sql, project: Project, runs: Run[]): Promise<string[]> {
  if (proposesReleases(project)) return rebuildOutcome(await pendingReleases(sql, project));
  return [requestOutcome(runs.map(describeReleases))];
}

/** A changelog's line without the Markdown that Slack would show as it is. */
export function plainLine(line: string): string {
  return withBareMarks(line)
    .replace(/^#+ /, '')
    .replace(/\[([^[\]]{1,200})\]\([^\s()]{1,500}\)/g, '$1');
}

/** The lines that fit into one message, and how many do not. */
export function fit(lines: string[]): string {
  let length = 0;
  const shown = lines.filter((line) => {
    length += Buffer.byteLength(line) + 1;
    return length <= LONGEST_TEXT;
  });
  const rest = lines.length - shown.length;
  return [...shown, ...(rest > 0 ? [`… and ${counted(rest, 'more line')}.`] : [])].join('\n');
}

export function audienceOf({ summary }: Project, workload: Workload): string[] {
  const channels = [...new Set(summary?.notifyChannels)];
  const askedIn = workload.promotion?.askedIn ?? workload.askedIn;
  return channels.length === 0 && askedIn ? [askedIn] : channels;
}

export function headline(project: Project, workload: Workload): string {
  return `*${oneLine(project.id)}*: ${oneLine(describe(project, workload))}.`;
}

function describe(project: Project, { event, promotion, metadata }: Workload): string {
  const { channel = '', component, version, previous_version: previous, requester } = metadata;
  if (promotion) return describePromotion(promotion);
  if (event === RELEASE_REQUESTED)
    return `${proposesReleases(project) ? 'Rebuilding the release pull request' : 'Releasing whatever is pending'} for ${requester}`;
  return `Rolling ${channelLabel(channel, component)} back from ${previous} to ${version} for ${requester}`;
}

function describePromotion(promotion: Promotion): string {
  const { component, version, promoter, forced } = promotion;
  return `Promoting ${version ? versionLabel(component, version) : channelLabel('the head', component)} ${describeWay(promotion)} for ${promoter}${forced ? ', by force' : ''}`;
}

function standingOf(runs: Run[], success: string[]): [icon: string, outlook: string] {
  if (runs.every(({ state }) => state === 'succeeded')) {
    const waivers = runs.flatMap((run) => (describeWaiver(run) ? `Run ${run.id} ${describeWaiver(run)}.` : []));
    return [waivers.length > 0 ? ':warning:' : ':white_check_mark:', [...success, ...waivers].map(oneLine).join('\n')];
  }
  const stopped = runs.find(
    (run) => needsPerson(run.state) && run.steps.some(({ state }) => needsPerson(state)) && !goesOnByItself(run),
  );
  if (stopped) return [':x:', `It has stopped in run ${stopped.id}, and needs a person.`];
  if (runs.some(({ state }) => state === 'cancelled')) return [':no_entry_sign:', 'It was cancelled.'];
  const awaiting = runs.find(goesOnByItself);
  if (awaiting) return [':raised_hand:', `It waits for a person in run ${awaiting.id}, and then goes on by itself.`];
  return [':hourglass_flowing_sand:', 'It is under way.'];
}
