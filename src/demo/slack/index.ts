import { randomBytes } from 'node:crypto';
import { Hono } from 'hono';
import { type Interceptor, Interceptors, listen } from '../listen.ts';
import { type CommandOptions, type CommandResult, responseUrls, sendCommand } from './commands.ts';
import { webApi } from './web-api.ts';
import { channelName, type Message, type Workspace } from './workspace.ts';

export type { CommandOptions, CommandResult, Message };

export interface SlackOptions {
  /** The channels that exist. Without a list, all do. */
  channels?: string[];
}

export interface RequestSummary {
  method: string;
  path: string;
}

export interface SlackStandIn {
  readonly settings: { SLACK_SIGNING_SECRET: string; SLACK_BOT_TOKEN: string; SLACK_API_URL: string };
  /** Where slash commands are sent. */
  eventsUrl?: string;
  readonly messages: Message[];
  command(text: string, options?: CommandOptions): Promise<CommandResult>;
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
    channels: options.channels?.map(channelName),
    messages: [],
    followUps: new Map(),
  };
  const routes = new Hono().route('/api', webApi(workspace)).route('/commands', responseUrls(workspace));
  const interceptors = new Interceptors<RequestSummary>();
  listener.serve((request) => {
    const summary = { method: request.method, path: new URL(request.url).pathname };
    return interceptors.run(summary, async () => routes.fetch(request));
  });

  const slack: SlackStandIn = {
    settings: {
      SLACK_SIGNING_SECRET: workspace.signingSecret,
      SLACK_BOT_TOKEN: workspace.botToken,
      SLACK_API_URL: `${listener.url}/api/`,
    },
    messages: workspace.messages,
    async command(text, commandOptions = {}): Promise<CommandResult> {
      if (!slack.eventsUrl) throw new Error('Set eventsUrl before sending a command');
      return sendCommand(workspace, slack.eventsUrl, text, commandOptions);
    },
    intercept: (interceptor) => interceptors.add(interceptor),
    close: listener.close,
  };
  return slack;
}
