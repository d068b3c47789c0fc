import { Filters } from '../lists/filters.tsx';
import { Pager } from '../lists/pager.tsx';
import { type Element, Empty, Live } from '../parts.tsx';
import { EventRow, type ShownEvent } from './event.tsx';
import { type Unheard, UnheardSection } from './unheard.tsx';

const FILTERS = {
  q: { label: 'Pull request', hint: '123, #123 or its address' },
  project: { label: 'Project or repository' },
};

interface EventsPageProps {
  asked: { q: string; project: string; before?: number | undefined };
  /** The pull request that `q` names, if it names one. */
  number: number | undefined;
  events: ShownEvent[];
  /** Set if no merge of it has arrived. */
  unheard: Unheard | undefined;
  /** Where the next page begins. */
  older: number | undefined;
  projects: string[];
  catchUpMs: number;
}

export function EventsPage(props: EventsPageProps): Element {
  const { asked, number, events, unheard, older, catchUpMs } = props;
  // Each refresh asks GitHub again, which counts against the App's rate limit.
  const seconds = unheard?.answers.length ? 20 : 5;
  return (
    <>
      <h1>Events</h1>
      <p class="muted">
        Everything that has arrived, and what came of it. If a merge did not release, look it up here.
      </p>
      <Filters
        path="/events"
        filters={FILTERS}
        asked={{ q: asked.q, project: asked.project }}
        projects={props.projects}
      />
      <Live id="events" seconds={asked.before ? undefined : seconds}>
        {events.length > 0 && <ol class="list events">{events.map(EventRow)}</ol>}
        {events.length === 0 && number === undefined && <Empty>{whyEmpty(asked)}</Empty>}
        {unheard && <UnheardSection unheard={unheard} project={asked.project} catchUpMs={catchUpMs} />}
        <Pager path="/events" {...{ asked, older }} before={asked.before} />
      </Live>
    </>
  );
}

function whyEmpty({ q, project, before }: EventsPageProps['asked']): string {
  if (q) return `“${q}” names no pull request. Give its number, owner/name#123, or its address on GitHub.`;
  if (before) return 'There is nothing older.';
  if (project) return `Nothing has arrived for “${project}”, or it is nothing that you can read.`;
  return 'Nothing has arrived yet. Merge a pull request, and it will show up here.';
}
