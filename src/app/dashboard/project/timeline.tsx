import type { RecordedMove } from '../../../features/channels/queries/channels.ts';
import type { VersionHistory } from '../../../features/channels/queries/history.ts';
import { channelsOf } from '../../../features/channels/rules.ts';
import { runPath } from '../../../release/pages.ts';
import { type Project, versionInChannel } from '../../../store/projects.ts';
import { type Element, Empty, Section, Time } from '../parts.tsx';

const MOST_TITLES = 3;

export function describeMove({ kind, by, forced }: Pick<RecordedMove, 'kind' | 'by' | 'forced'>): string {
  return {
    release: 'Released',
    build: 'Moved by its build',
    promotion: `${forced ? 'Forced' : 'Promoted'} by ${by}`,
    outside: `Recorded by ${by}`,
    rollback: `Restored by ${by}`,
    unrecorded: 'Found here',
  }[kind];
}

export function Timeline({ project, versions }: { project: Project; versions: VersionHistory[] }): Element {
  return (
    <Section title="Versions">
      {versions.length === 0 ? (
        <Empty>The next merged pull request makes the first one.</Empty>
      ) : (
        <ol class="list timeline">
          {versions.map((history) => (
            <li>
              <Contents history={history} />
              <ol class="stops" aria-label={`The way of ${history.version}`}>
                {channelsOf(project).map((channel) => (
                  <Stop {...{ channel, history }} isHeld={versionInChannel(project, channel) === history.version} />
                ))}
              </ol>
            </li>
          ))}
        </ol>
      )}
    </Section>
  );
}

function Contents({ history: { version, run, pullRequests } }: { history: VersionHistory }): Element {
  const titles = pullRequests.slice(0, MOST_TITLES).map(({ number, title }) => `${title} #${number}`);
  const more = pullRequests.length - titles.length;
  return (
    <div class="grow">
      <b class="mono">{run ? <a href={runPath(run)}>{version}</a> : version}</b>
      <div class="muted">{[...titles, ...(more > 0 ? [`${more} more`] : [])].join(' · ')}</div>
    </div>
  );
}

function Stop({ channel, history, isHeld }: { channel: string; history: VersionHistory; isHeld: boolean }): Element {
  const move = history.moves.findLast((each) => each.channel === channel);
  if (!move) {
    return (
      <li class="unreached">
        {channel}
        <span class="unseen">: not reached</span>
      </li>
    );
  }
  return (
    <li
      class={move.undone ? 'bad' : isHeld ? 'good holds' : 'plain'}
      title={[describeMove(move), move.reason].filter(Boolean).join(': ')}
    >
      <span>
        {channel}
        {isHeld && <span class="unseen"> holds it now</span>}
      </span>
      <span class="muted">{move.undone ? 'rolled back' : <Time at={move.at} />}</span>
    </li>
  );
}
