import { Hono } from 'hono';
import { z } from 'zod';
import { type Attention, findAttention } from '../../../features/activity/attention.ts';
import { channelsOf, whyFrozen, whyHeld } from '../../../features/channels/rules.ts';
import type { Monitor } from '../../../features/health/monitor.ts';
import { counted } from '../../../lib/text.ts';
import { projectPath } from '../../../release/pages.ts';
import type { PendingRelease } from '../../../release/proposals/pending.ts';
import type { Database, Sql } from '../../../store/database.ts';
import { pendingReleasesOf } from '../../../store/pending-releases.ts';
import { type Project, searchProjects, versionInChannel } from '../../../store/projects.ts';
import { parseQuery } from '../../api/queries.ts';
import { NameSearch } from '../lists/filters.tsx';
import { Badge, type Element, Empty, Live, Section } from '../parts.tsx';
import { PendingLink } from '../project/pending.tsx';
import type { SignedIn, Viewer } from '../viewer.ts';
import { projectsWithDetails, WITHHELD } from '../visibility.ts';
import { AttentionList, needsAttention } from './attention.tsx';
import { Warnings } from './warnings.tsx';

const PAGE = 50;
const MOST_OF_A_KIND = 8;

const overviewQuery = z.object({
  q: z
    .string()
    .max(200)
    .regex(/^\P{Cc}*$/u, 'must be plain text')
    .trim()
    .default(''),
  page: z.coerce.number().int().min(1).max(100_000).default(1),
});

type Query = z.output<typeof overviewQuery>;

export function overviewRoutes(database: Database, monitor: Monitor): Hono<SignedIn> {
  return new Hono<SignedIn>().get('/', async (context) => {
    const { viewer } = context.var;
    const query = parseQuery(overviewQuery, context);
    const repositories = viewer.readable;
    const [attention, { warnings }] = await Promise.all([attentionFor(database, viewer), monitor.read()]);
    const search = { repositories, text: query.q, offset: (query.page - 1) * PAGE, limit: PAGE + 1 };
    const projects = await searchProjects(database, search);
    const pending = await pendingReleasesOf(database, projects);
    const isNew = projects.length === 0 && !query.q && query.page === 1;
    // To say that nothing waits for anybody would contradict the warnings above it.
    const isOnlyTheServer = warnings.length > 0 && !needsAttention(attention);
    return context.render(
      <>
        <h1>Overview</h1>
        <Live id="attention" seconds={10}>
          <Warnings warnings={warnings} viewer={viewer} />
          {isNew && <Welcome />}
          {!isNew && !isOnlyTheServer && (
            <Section title="Needs a person">
              {needsAttention(attention) ? (
                <AttentionList attention={attention} viewer={viewer} />
              ) : (
                <p class="notice good">No run or build has failed, and nothing is waiting for anybody.</p>
              )}
            </Section>
          )}
        </Live>
        {!isNew && <Projects {...{ projects, pending, query }} />}
      </>,
      { title: 'Overview', styles: ['project.css'] },
    );
  });
}

async function attentionFor(sql: Sql, viewer: Viewer): Promise<Attention> {
  const attention = await findAttention(sql, { repositories: viewer.readable, limit: MOST_OF_A_KIND });
  if (attention.configs.length + attention.gaps.length === 0) return attention;
  const confided = await projectsWithDetails(sql, viewer);
  const configs = attention.configs.map((each) => (confided.has(each.project) ? each : { ...each, reason: WITHHELD }));
  const gaps = attention.gaps.map((each) =>
    confided.has(each.project) ? each : { ...each, cause: each.cause && WITHHELD },
  );
  return { ...attention, configs, gaps };
}

function Welcome(): Element {
  return (
    <Section title="No project yet">
      <Empty>
        A project appears here once the App is installed on a repository that you can read, and that repository has an{' '}
        <code>.expeditor/config.yml</code>. <a href="/repositories">Set a repository up</a>.
      </Empty>
    </Section>
  );
}

interface ProjectsProps {
  projects: Project[];
  /** By the project's key. */
  pending: Map<number, PendingRelease[]>;
  query: Query;
}

function Projects({ projects, pending, query: { q, page } }: ProjectsProps): Element {
  const toPage = (number: number): string => `/?${new URLSearchParams({ ...(q && { q }), page: String(number) })}`;
  return (
    <Section title="Projects" aside={<NameSearch noun="project" value={q} />}>
      <Live id="projects" seconds={10}>
        {projects.length === 0 ? (
          <Empty>No project matches.</Empty>
        ) : (
          <ul class="list">
            {projects.slice(0, PAGE).map((project) => projectRow(project, pending.get(project.key)))}
          </ul>
        )}
      </Live>
      <p class="row">
        {page > 1 && (
          <a class="button" href={toPage(page - 1)}>
            Previous
          </a>
        )}
        {projects.length > PAGE && (
          <a class="button" href={toPage(page + 1)}>
            Next
          </a>
        )}
      </p>
    </Section>
  );
}

function projectRow(project: Project, pending: PendingRelease[] | undefined): Element {
  const { id, repository, branch, active, componentCount, version } = project;
  // A lone component at the root has the project's own version and channels.
  const isAtRoot = componentCount === 0 || (componentCount === 1 && version !== null);
  return (
    <li>
      <div class="grow">
        <a class="name" href={projectPath(id)}>
          {repository.fullName}
          <span class="muted">:{branch}</span>
        </a>{' '}
        {!active && <Badge state="stopped" tone="plain" />}
        {repository.isArchived && <Badge state="archived" tone="plain" />}
        <PendingLink pending={pending} />
      </div>
      {!isAtRoot ? (
        <span class="track muted">{counted(componentCount, 'component')}</span>
      ) : (
        <ol class="track" aria-label="Channels">
          {channelsOf(project).map((channel) => (
            <li>
              <span class="muted">{channel}</span>
              <b class="mono">{versionInChannel(project, channel) ?? '–'}</b>
              {whyFrozen(project, channel) && <Badge state="frozen" tone="busy" />}
              {whyHeld(project, channel) && <Badge state="held" tone="warn" />}
            </li>
          ))}
        </ol>
      )}
    </li>
  );
}
