import type { ChannelRules } from '../../config/channel-schema.ts';
import { type ChannelLock, EVERY_COMPONENT, inOrder } from '../../release/channels/channels.ts';
import type { Actor } from '../../store/journal/audit.ts';
import type { Project } from '../../store/projects.ts';

/** The name under which a move is recorded that no person asked for. */
export const BOT = 'expeditor';
export const BY_ITSELF: Actor = { name: BOT, via: 'automatic' };

export function channelsOf({ summary }: Project): string[] {
  return inOrder(summary?.channels ?? ['stable']);
}

export function rulesOf({ summary }: Project, name: string): ChannelRules {
  const rules = summary?.rules?.find((channel) => channel.name === name);
  return rules ?? { name, approvals: 0, soak: 0, auto_promote: false, frozen: false };
}

export function whyFrozen(project: Project, channel: string): string | undefined {
  const freeze = locksOn(project, channel).find(({ kind }) => kind === 'freeze');
  if (freeze) return describeLock(freeze);
  if (!rulesOf(project, channel).frozen) return undefined;
  return `${channel} is frozen by the config, which says so or has a mistake in a channel's options.`;
}

/** Why nothing goes to the channel unless a person asks. */
export function whyHeld(project: Project, channel: string): string | undefined {
  const hold = locksOn(project, channel).find(({ kind }) => kind === 'hold');
  return hold && describeLock(hold);
}

/** Those that bind the project's chosen component. */
export function locksOn({ locks, path }: Project, channel: string): ChannelLock[] {
  return locks.filter((lock) => lock.channel === channel && [EVERY_COMPONENT, path].includes(lock.path));
}

/** As in "stable of acme/shop:main", or for a component "stable of ui in acme/shop:main". */
export function ownerOfChannels({ id, component }: Project): string {
  return component ? `${component.name} in ${id}` : id;
}

export function channelLabel(channel: string, component: string | null | undefined): string {
  return component ? `${channel} of ${component}` : channel;
}

export function describeLock({ kind, by, reason, ...lock }: ChannelLock): string {
  const channel = channelLabel(lock.channel, lock.component);
  const why = reason ? ` (${reason})` : '';
  if (kind === 'freeze') return `${channel} is frozen by ${by}${why}, until somebody unfreezes it.`;
  return `${channel} was rolled back by ${by}${why}, and is held against automatic promotion until somebody lifts the hold with unfreeze.`;
}
