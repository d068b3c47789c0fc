import type { Delivery, Outside } from '../../actions/outside.ts';
import { projectArtifactory } from '../../features/artifacts/artifactory.ts';
import { reportedBy } from '../../features/artifacts/reported.ts';
import { postNotification } from '../../features/notifications/http.ts';
import { addNotification, hasBacklog } from '../../features/notifications/queries/notifications.ts';
import { addReport } from '../../features/notifications/queries/reports.ts';
import { projectRegistries } from '../../features/projects/registries.ts';
import type { Services } from '../../features/server/services.ts';
import { secretFor } from '../../features/server/signing.ts';
import { LastingFault, messageOf } from '../../lib/faults.ts';
import type { Step } from '../../release/runs/run.ts';
import { EndpointRefused } from '../../services/http.ts';
import type { Run } from '../../store/runs.ts';
import { imageBuilder } from './image-build.ts';
import { buildPackage, commitOf } from './packages.ts';
import type { RunRecord } from './record.ts';
import { artifactsOfRun, emit } from './run-artifacts.ts';
import { triggerBuild } from './trigger-build.ts';

const KEY_LENGTH = 32;

/** How far our clock may be ahead of GitHub's. */
const CLOCK_MARGIN_MS = 3_600_000;

export function outsideOf(record: RunRecord, step: Step): Outside {
  const { run, turn } = record;
  const { branch, services } = turn;
  const identity = JSON.stringify([branch.repository.id, branch.name, run.workload.key, step.action]);
  const caller = { addSecret: (secret: string) => record.log.addSecret(secret), signal: turn.signal };
  return {
    github: branch.github,
    key: secretFor(services.settings, `once:${identity}`).slice(0, KEY_LENGTH),
    since: earliestAttempt(run),
    artifacts: artifactsOfRun(record),
    withArtifactory: projectArtifactory(services, turn.project, caller),
    emit: (publication) => emit(record, publication),
    tellSlack(channels, text) {
      requireSlack(services);
      for (const channel of channels) record.withNextSave((sql) => addReport(sql, { run: run.id, channel, text }));
    },
    notify: (endpoint, body) => notify(record, endpoint, body),
    withRegistry: projectRegistries(services, branch.repository, branch.name, caller),
    commitOf: (release) => commitOf(record, release),
    buildPackage: (build, take) => buildPackage(record, step, build, take),
    reported: () => reportedBy(services.database, run.workload),
    imageBuilder: () => imageBuilder(record),
    startBuild: (pipeline) => triggerBuild(record, pipeline, earliestAttempt(run)),
  };
}

export function requireSlack({ slack }: Services): void {
  if (!slack) throw new LastingFault('Slack is not set up on this server. Set SLACK_BOT_TOKEN, then retry the run.');
}

/** After a backup has been restored, a run may be younger than an earlier attempt at its merge. */
function earliestAttempt({ createdAt, workload }: Run): Date {
  const merges = workload.pullRequests.flatMap(({ merge }) => (merge ? [Date.parse(merge.at)] : []));
  return new Date(Math.min(createdAt.getTime(), ...merges) - CLOCK_MARGIN_MS);
}

/** An endpoint that is known to be down is not tried here, so it costs only the first run its time limit. */
async function notify(record: RunRecord, endpoint: string, body: string): Promise<Delivery> {
  const { services, project } = record.turn;
  const notification = { run: record.run.id, project: project.id, endpoint, body };
  const leaveForLater = (why: string): Delivery => {
    record.withNextSave((sql) => addNotification(sql, notification));
    return { state: 'waiting', reason: `${why} It is tried again for a day.` };
  };
  if (await hasBacklog(services.database, notification)) {
    return leaveForLater(`${new URL(endpoint).origin} has yet to take an earlier notification.`);
  }
  try {
    await postNotification(services.settings, notification);
    return { state: 'sent', reason: `Notified ${new URL(endpoint).origin}.` };
  } catch (fault) {
    if (!(fault instanceof LastingFault)) return leaveForLater(messageOf(fault));
    return { state: fault instanceof EndpointRefused ? 'refused' : 'undelivered', reason: fault.message };
  }
}
