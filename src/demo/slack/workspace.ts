export interface Message {
  /** Without its `#`. */
  channel: string;
  text: string;
}

/** Everything that one stand-in knows. */
export interface Workspace {
  url: string;
  signingSecret: string;
  botToken: string;
  /** Without a list, every channel exists. */
  channels: string[] | undefined;
  messages: Message[];
  /** What has been posted to each command's `response_url`, by the id in that URL. */
  followUps: Map<string, string[]>;
}

export const TEAM = { id: 'T0000000001', name: 'acme' };

export function channelName(channel: string): string {
  return channel.replace(/^#/, '');
}
