import { LastingFault, messageOf } from '../../lib/faults.ts';
import { backoffMs } from '../../lib/timing.ts';
import type { Slack } from '../../services/slack/client.ts';
import type { Sql } from '../../store/database.ts';
import { appendLog } from '../../store/journal/logs.ts';
import { logAbout } from '../server/log-about.ts';
import type { Services } from '../server/services.ts';
import { claimReport, postponeReport, type Report, removeReport } from './queries/reports.ts';
import { findSlackMessage, saveSlackMessage } from './queries/slack-messages.ts';
import { reportBlocks } from './report-blocks.ts';

/** Longer than a request to Slack may take. */
const HOLD_MS = 20_000;

/** About a day, at the longest back-off. */
const MOST_ATTEMPTS = 1440;

type ReportServices = Pick<Services, 'database' | 'log' | 'slack'>;

/** Sends the Slack messages that are due, oldest first. One that fails never fails its run. */
export async function sendReports(services: ReportServices, stopping: AbortSignal): Promise<void> {
  const { database, slack } = services;
  while (slack && !stopping.aborted) {
    const report = await claimReport(database, HOLD_MS);
    if (!report) return;
    await send(database, slack, report).then(
      () => removeReport(database, report.id),
      (fault: unknown) => handleFault(services, report, fault),
    );
  }
}

async function send(sql: Sql, slack: Slack, report: Report): Promise<void> {
  const { channel, text, topic, isNews, stop } = report;
  const blocks = reportBlocks(report);
  const known = topic ? await findSlackMessage(sql, { topic, channel }) : undefined;
  // A message that cannot be rewritten is replaced, or nobody would learn how the work ended.
  if (known && !isNews && (await slack.update(known, text, blocks))) return;
  const thread = known && isNews ? { ts: known.ts, isUrgent: stop !== null } : undefined;
  const posted = await slack.post(channel, text, blocks, thread);
  if (topic && !isNews) await saveSlackMessage(sql, { topic, channel }, posted);
}

async function handleFault(services: ReportServices, report: Report, fault: unknown): Promise<void> {
  const { database } = services;
  (await logAbout(services, report)).warn(messageOf(fault));
  if (!(fault instanceof LastingFault) && report.attempts < MOST_ATTEMPTS) {
    return postponeReport(database, report.id, backoffMs(report.attempts - 1, fault));
  }
  await database.transaction(async (sql) => {
    if (report.run) await appendLog(sql, report.run, `The run was not reported. ${messageOf(fault)}\n`);
    await removeReport(sql, report.id);
  });
}
