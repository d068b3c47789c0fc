import { FIRST_CHANNEL, inOrder } from '../release/channels/channels.ts';
import type { ActionEntry } from '../release/runs/action-entry.ts';
import type { ChannelRules } from './channel-schema.ts';
import type { Config } from './schema.ts';

/**
 * What is stored of a project's last good config, to answer people and to guard its channels without a checkout. A
 * run's steps do not rely on it: they read the config itself.
 */
export interface ConfigSummary {
  alias: string | null;
  channels: string[];
  rules?: ChannelRules[] | undefined;
  /** The subscriptions that a promotion may match, with the names of their actions. */
  promotions?: { pattern: string; actions: string[] }[] | undefined;
  subscriptions?: SubscriptionSummary[] | undefined;
  notifyChannels: string[];
  tagFormat: string;
  products?: string[] | undefined;
  publicChannels?: string[] | undefined;
  bumpsVersions: boolean;
  releaseComments?: boolean | undefined;
  /** Who may act on the project. Without a list, every full member in Slack and every writer on GitHub. */
  allowed?: string[] | undefined;
}

/** A subscription as the dashboard draws it. Its actions' options are left out, since they may hold an address's key. */
export interface SubscriptionSummary {
  pattern: string;
  delayMs?: number | undefined;
  actions: Omit<ActionEntry, 'options'>[];
}

export function summarizeConfig(config: Config): ConfigSummary {
  const bumpsVersions = config.subscriptions.some(({ actions }) =>
    actions.some(({ action }) => action === 'built_in:bump_version'),
  );
  return {
    alias: config.project.alias ?? null,
    channels: channelsOf(config),
    rules: config.artifact_channels,
    promotions: config.subscriptions
      .filter(({ pattern }) => pattern.startsWith('project_promoted'))
      .map(({ pattern, actions }) => ({ pattern, actions: actions.map(({ action }) => action) })),
    subscriptions: config.subscriptions.map(({ pattern, delayMs, actions }) => ({
      pattern,
      delayMs,
      actions: actions.map(({ action, filters }) => ({ action, filters })),
    })),
    notifyChannels: config.slack.notify_channel,
    allowed: config.promote.allowed,
    tagFormat: config.github.version_tag_format,
    products: config.product_key,
    publicChannels: config.public_channels,
    bumpsVersions,
    // A team that moves from Chef's bot has had no such comments, and its contributors should notice no change.
    releaseComments: bumpsVersions && (config.github.release_comments ?? config.compat !== 'chef'),
  };
}

function channelsOf(config: Config): string[] {
  const listed = config.artifact_channels;
  if (listed?.length) return inOrder(listed.map(({ name }) => name));
  return config.product_key?.length ? [FIRST_CHANNEL, 'current', 'stable'] : [FIRST_CHANNEL, 'stable'];
}
