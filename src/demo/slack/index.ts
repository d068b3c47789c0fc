import { randomBytes } from 'node:crypto';
import type { Server } from 'node:http';
import { Hono } from 'hono';
import { type Interceptor, Interceptors, listen } from '../listen.ts';
import {
  buttonForm,
  type CommandOptions,
  type CommandResult,
  commandForm,
  type Form,
  responseUrls,
  send,
} from './commands.ts';
import { addGroup, ensureUser } from './directory.ts';
import { webApi } from './web-api.ts';
import { channelName, type Message, type User, type Workspace } from './workspace.ts';

export type { CommandOptions, CommandResult, Message };

export interface SlackOptions {
  /** The channels that exist. Without a list, all do. */
  channels?: string[];
  /** Serves Socket Mode, which the demo does not use. */
  socketMode?(workspace: Workspace, server: Server): { send(form: Form): Promise<CommandResult>; drop(): void };
}

export interface RequestSummary {
  method: string;
  path: string;
}

export interface SlackStandIn {
  readonly settings: { SLACK_SIGNING_SECRET: string; SLACK_BOT_TOKEN: string; SLACK_API_URL: string };
  /** The app-level token, for Socket Mode. */
  readonly appToken: string;
  /** Where commands and button presses are sent. Without it they go by the options' `socketMode`. */
  eventsUrl?: string;
  readonly messages: Message[];
  command(text: string, options?: CommandOptions): Promise<CommandResult>;
  press(message: Message, label: string, options?: CommandOptions): Promise<CommandResult>;
  /** The bot token's scopes, which may be taken away. */
  readonly scopes: Set<string>;
  /** Each gives the id. */
  addUser(name: string, traits?: Partial<User>): string;
  addGroup(handle: string, members: string[]): string;
  intercept(interceptor: Interceptor<RequestSummary>): () => void;
  close(): Promise<void>;
}

/** Starts a local Slack workspace with one app: its Web API and its signed slash command. */
export async function startSlack(options: SlackOptions = {}): Promise<SlackStandIn> {
  const listener = await listen();
  const workspace: Workspace = {
    url: listener.url,
    signingSecret: randomBytes(16).toString('hex'),
    botToken: `xoxb-${randomBytes(24).toString('hex')}`,
    appToken: `xapp-1-${randomBytes(24).toString('hex')}`,
    tickets: new Set(),
    channels: options.channels?.map(channelName),
    messages: [],
    posted: new Map(),
    users: new Map(),
    groups: [],
    scopes: new Set(['commands', 'chat:write', 'users:read', 'usergroups:read']),
    followUps: new Map(),
  };
  const routes = new Hono().route('/api', webApi(workspace)).route('/commands', responseUrls(workspace));
  const interceptors = new Interceptors<RequestSummary>();
  listener.serve((request) => {
    const summary = { method: request.method, path: new URL(request.url).pathname };
    return interceptors.run(summary, async () => routes.fetch(request));
  });

  const socketMode = options.socketMode?.(workspace, listener.server);
  const deliver = async (form: Form, sending: CommandOptions): Promise<CommandResult> => {
    if (slack.eventsUrl) return send(workspace, slack.eventsUrl, form, sending);
    if (!socketMode) throw new Error('The app has no request URL');
    return socketMode.send(form);
  };
  const slack: SlackStandIn = {
    settings: {
      SLACK_SIGNING_SECRET: workspace.signingSecret,
      SLACK_BOT_TOKEN: workspace.botToken,
      SLACK_API_URL: `${listener.url}/api/`,
    },
    appToken: workspace.appToken,
    messages: workspace.messages,
    scopes: workspace.scopes,
    command: (text, sending = {}) => deliver(commandForm(workspace, text, sending), sending),
    async press({ buttons }, label, sending = {}): Promise<CommandResult> {
      const button = buttons?.find((candidate) => candidate.label === label);
      if (!button) throw new Error(`The message has no button "${label}"`);
      return deliver(buttonForm(workspace, button, sending), sending);
    },
    addUser: (name, traits) => ensureUser(workspace, name, traits).id,
    addGroup: (handle, members) => addGroup(workspace, handle, members),
    intercept: (interceptor) => interceptors.add(interceptor),
    close(): Promise<void> {
      const closed = listener.close();
      socketMode?.drop();
      return closed;
    },
  };
  return slack;
}
