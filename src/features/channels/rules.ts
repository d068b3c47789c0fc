import type { ChannelRules } from '../../config/channel-schema.ts';
import { type ChannelLock, inOrder } from '../../release/channels/channels.ts';
import type { Project } from '../../store/projects.ts';

export function channelsOf({ summary }: Project): string[] {
  return inOrder(summary?.channels ?? ['stable']);
}

export function rulesOf({ summary }: Project, name: string): ChannelRules {
  const rules = summary?.rules?.find((channel) => channel.name === name);
  return rules ?? { name, approvals: 0, soak: 0, auto_promote: false, frozen: false };
}

export function whyFrozen(project: Project, channel: string): string | undefined {
  const freeze = project.locks.find((lock) => lock.channel === channel && lock.kind === 'freeze');
  if (freeze) return describeLock(freeze);
  if (!rulesOf(project, channel).frozen) return undefined;
  return `${channel} is frozen by the config, which says so or has a mistake in a channel's options.`;
}

/** Why nothing goes to the channel unless a person asks. */
export function whyHeld(project: Project, channel: string): string | undefined {
  const hold = project.locks.find((lock) => lock.channel === channel && lock.kind === 'hold');
  return hold && describeLock(hold);
}

function describeLock({ channel, kind, by, reason }: ChannelLock): string {
  const why = reason ? ` (${reason})` : '';
  if (kind === 'freeze') return `${channel} is frozen by ${by}${why}, until somebody unfreezes it.`;
  return `${channel} was rolled back by ${by}${why}, and is held against automatic promotion until somebody unfreezes it.`;
}
