import type { WebClient } from '@slack/web-api';
import { z } from 'zod';
import { messageOf } from '../../lib/faults.ts';
import { refusalIn } from './errors.ts';

const NO_USER = ['user_not_found', 'user_not_visible'];

/** A workspace on the free plan has no user groups. */
const NO_GROUP = ['no_such_subteam', 'plan_upgrade_required', 'paid_teams_only'];

const flag = z.boolean().nullish();
const identityReply = z.object({ team_id: z.string() });
const groupsReply = z.object({ usergroups: z.array(z.object({ id: z.string(), handle: z.string().default('') })) });
const membersReply = z.object({ users: z.array(z.string()) });
const userReply = z.object({
  user: z.object({
    name: z.string().optional(),
    team_id: z.string().optional(),
    deleted: flag,
    is_bot: flag,
    is_app_user: flag,
    is_restricted: flag,
    is_ultra_restricted: flag,
    is_stranger: flag,
    enterprise_user: z.object({ teams: z.array(z.string()).optional() }).nullish(),
  }),
});

export type SlackUser = z.output<typeof userReply>['user'];

/** Slack did not say who somebody is. The message names the cause and the remedy. */
export class DirectoryFault extends Error {
  override name = 'DirectoryFault';
}

/** Who is who in the bot's workspace. People are looked up each time, so a right that is taken away is gone at once. */
export class SlackDirectory {
  readonly #client: WebClient;
  #workspace: string | undefined;

  constructor(client: WebClient) {
    this.#client = client;
  }

  async workspace(): Promise<string> {
    this.#workspace ??= await this.#client.auth
      .test()
      .then((reply) => identityReply.parse(reply).team_id)
      .catch((error: unknown) => fail('auth.test', error));
    return this.#workspace;
  }

  user(id: string): Promise<SlackUser | undefined> {
    return this.#client.users
      .info({ user: id })
      .then((reply) => userReply.parse(reply).user)
      .catch((error: unknown) => (isAmong(NO_USER, error) ? undefined : fail('users.info', error, 'users:read')));
  }

  /** Those that are not disabled. */
  groups(): Promise<{ id: string; handle: string }[]> {
    return this.#client.usergroups
      .list()
      .then((reply) => groupsReply.parse(reply).usergroups)
      .catch((error: unknown) => (isAmong(NO_GROUP, error) ? [] : fail('usergroups.list', error, 'usergroups:read')));
  }

  members(group: string): Promise<string[]> {
    return this.#client.usergroups.users
      .list({ usergroup: group })
      .then((reply) => membersReply.parse(reply).users)
      .catch((error: unknown) =>
        isAmong(NO_GROUP, error) ? [] : fail('usergroups.users.list', error, 'usergroups:read'),
      );
  }
}

function isAmong(refusals: string[], error: unknown): boolean {
  return refusals.includes(refusalIn(error) ?? '');
}

function fail(method: string, cause: unknown, scope?: string): never {
  const code = refusalIn(cause);
  const remedy =
    code === 'missing_scope' && scope
      ? `Give the Slack app the bot scope ${scope}, and install it again.`
      : 'Try again, and check SLACK_BOT_TOKEN if it lasts.';
  throw new DirectoryFault(`Slack's ${method} failed: ${code ?? messageOf(cause)}. ${remedy}`, { cause });
}
