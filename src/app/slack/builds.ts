import { type ControlResult, findBlock, retryJob, stopBuild, unblockJob } from '../../features/builds/controls.ts';
import type { Answers } from '../../features/builds/local/fields.ts';
import { findBuild, getBuild } from '../../features/builds/queries/builds.ts';
import { findJob, readTask, type StoredJob } from '../../features/builds/queries/jobs.ts';
import { requireReadableConfig } from '../../features/projects/projects.ts';
import type { Services } from '../../features/server/services.ts';
import { storedQuestion } from '../../pipelines/definition/types.ts';
import type { Build } from '../../release/builds/build.ts';
import { Refusal } from '../../release/channels/channels.ts';
import { unescapeSlack } from '../../release/slack-text.ts';
import type { SlackReply } from '../../services/slack/client.ts';
import { getProject } from '../../store/projects.ts';
import { type Member, requireAllowed, requireInTeams, requireMember, type Sender } from './access.ts';

/** A word, in which quotes keep spaces. Keyboards curl them. */
const WORD = /(?:["“”][^"“”]*["“”]|\S)+/g;
const QUOTED = /["“”]([^"“”]*)["“”]/g;

interface Unblocking {
  build: number;
  step: string | undefined;
  answers: Answers;
}

type Admission = { member: Member; build: Build; job: StoredJob };

/** Reads `BUILD [STEP] [key=value…]`. A key that is repeated makes several choices. */
export function parseUnblocking(text: string): Unblocking | undefined {
  const [first = '', ...words] = (unescapeSlack(text).match(WORD) ?? []).map((word) => word.replace(QUOTED, '$1'));
  const [, build] = /^#?(\d{1,9})$/.exec(first) ?? [];
  const firstPair = words.findIndex((word) => word.includes('='));
  const pairs = firstPair < 0 ? [] : words.splice(firstPair);
  if (!build || pairs.some((word) => !word.includes('='))) return undefined;
  const answers = new Map<string, string[]>();
  for (const [key = '', value = ''] of pairs.map((pair) => pair.split(/=(.*)/s)))
    answers.set(key, [...(answers.get(key) ?? []), value]);
  return { build: Number(build), step: words.join(' ') || undefined, answers: Object.fromEntries(answers) };
}

export async function unblockFromSlack(
  services: Services,
  sender: Sender,
  { build: id, step, answers }: Unblocking,
): Promise<SlackReply> {
  const { member, build } = await admit(services, sender, id);
  return release(services, member, build, await findBlock(services.database, build, step), answers);
}

/** A button has no fields to fill in, so it releases only a block whose defaults are enough. */
export async function pressUnblock(services: Services, sender: Sender, id: number): Promise<SlackReply> {
  const { member, build, job } = await admitToJob(services, sender, id);
  return release(services, member, build, job, {});
}

export async function cancelFromSlack(services: Services, sender: Sender, id: number): Promise<SlackReply> {
  const { member, build } = await admit(services, sender, id);
  return told(build, member, await stopBuild(services, id, member.actor));
}

export async function retryFromSlack(services: Services, sender: Sender, id: number): Promise<SlackReply> {
  const { member, build, job } = await admitToJob(services, sender, id);
  return told(build, member, await retryJob(services, job, member.actor));
}

/** Releasing a block may ship a release, so it follows the rules of promoting. */
async function release(
  services: Services,
  member: Member,
  build: Build,
  job: StoredJob,
  answers: Answers,
): Promise<SlackReply> {
  if (job.kind === 'approval' && build.pullRequest !== null) {
    throw new Refusal(
      'not_allowed',
      "A fork's build is approved on GitHub, by someone with write access. Use the button on its check.",
    );
  }
  await requireReadableConfig(services, await getProject(services.database, build.projectKey));
  if (job.kind === 'block')
    await requireInTeams(
      services.slack,
      member,
      (await readTask(services.database, job.id, storedQuestion)).allowedTeams,
    );
  return told(build, member, await unblockJob(services, job, answers, member.actor));
}

async function admit(services: Services, sender: Sender, id: number): Promise<{ member: Member; build: Build }> {
  const member = await requireMember(services.slack, sender);
  const build = await findBuild(services.database, id);
  if (!build) throw new Refusal('unknown_build', `There is no build ${id}.`);
  await requireAllowed(services.slack, member, await getProject(services.database, build.projectKey));
  return { member, build };
}

async function admitToJob(services: Services, sender: Sender, id: number): Promise<Admission> {
  const member = await requireMember(services.slack, sender);
  const job = await findJob(services.database, id);
  if (!job) throw new Refusal('unknown_job', `There is no job ${id}.`);
  const build = await getBuild(services.database, job.build);
  await requireAllowed(services.slack, member, await getProject(services.database, build.projectKey));
  return { member, build, job };
}

function told({ project }: Build, { actor }: Member, { message }: ControlResult): SlackReply {
  return { response_type: 'in_channel', text: `*${project}*: ${message} Asked by ${actor.name}.` };
}
