import type { Services } from '../../features/server/services.ts';
import type { SlackReply } from '../../services/slack/client.ts';
import { getProject } from '../../store/projects.ts';
import { findRun } from '../../store/runs.ts';
import { type ControlRequest, controlRun } from '../../workers/controls.ts';
import { requireAllowed, requireMember, type Sender } from './access.ts';
import { toAsker } from './replies.ts';

/** For a command and a button alike. */
export async function controlFromSlack(
  services: Services,
  sender: Sender,
  request: Omit<ControlRequest, 'actor'>,
): Promise<SlackReply> {
  const member = await requireMember(services.slack, sender);
  const run = await findRun(services.database, request.run);
  if (run) await requireAllowed(services.slack, member, await getProject(services.database, run.projectKey));
  const controlled = run && (await controlRun(services, { ...request, actor: member.actor }));
  if (!controlled) return toAsker(`There is no run ${request.run}.`);
  return {
    response_type: 'in_channel',
    text: `*${run.project}*: ${controlled.message} Asked by ${member.actor.name}.`,
  };
}
