import type { ChannelView, DiffView, MoveView } from '../features/channels/views.ts';

// Channels in words, for Slack and the command line alike.

const HOW: Record<MoveView['kind'], string> = {
  release: 'released',
  build: 'moved after its build',
  promotion: 'promoted',
  outside: 'moved outside, and recorded',
  rollback: 'rolled back',
  unrecorded: 'moved',
};

export function historyLines(moves: MoveView[]): string[] {
  if (moves.length === 0) return ['No move has been recorded yet.'];
  return moves.map(({ at, channel, previous, version, kind, by, forced, approvers, reason }) => {
    const notes = [
      `${HOW[kind]} by ${by}`,
      ...(forced ? ['forced'] : []),
      ...(approvers.length > 0 ? [`approved by ${approvers.join(' and ')}`] : []),
    ];
    const when = `${at.slice(0, 16).replace('T', ' ')}Z`;
    return `${when}  ${channel} ${previous ?? 'none'} → ${version}, ${notes.join(', ')}${reason ? `: ${reason}` : ''}`;
  });
}

export function requestLines(channels: ChannelView[]): string[] {
  return channels.flatMap(({ name, requests }) =>
    requests.map(
      ({ id, version, requester, approvers, approvalsNeeded }) =>
        `Request ${id} by ${requester}, for ${version ?? 'a head'} to ${name}, has ${approvers.length} of ${approvalsNeeded} approvals.`,
    ),
  );
}

export function diffLines({ project, from, to, versions, changelog }: DiffView): string[] {
  const holds = ({ channel, version }: DiffView['from']): string => `${channel} holds ${version ?? 'no version'}`;
  const headline = `${project}: ${holds(from)}, and ${holds(to)}.`;
  if (versions.length + changelog.length === 0) return [headline, `No change is known that ${to.channel} lacks.`];
  const span = versions.length > 3 ? [`${versions.at(-1)} to ${versions[0]}`] : versions.toReversed();
  return [headline, ...(span.length > 0 ? [`Not yet in ${to.channel}: ${span.join(', ')}`] : []), ...changelog];
}
