import type { Context, Handler } from 'hono';
import type { Child } from 'hono/jsx';
import { z } from 'zod';
import { knownBranches } from '../../../features/activity/events.ts';
import { componentPath } from '../../../release/pages.ts';
import { projectId } from '../../../release/workloads/template.ts';
import type { Sql } from '../../../store/database.ts';
import { findProject, type Project } from '../../../store/projects.ts';
import { parseQuery, searchText, serial } from '../../api/queries.ts';
import { type Element, Live } from '../parts.tsx';
import { mayRead, type SignedIn, type Viewer } from '../viewer.ts';
import { type Filter, Filters } from './filters.tsx';
import { Pager, withQuery } from './pager.tsx';
import { Rows } from './rows.tsx';

// Every long list is one of these: filters in the address, the newest first, and only what the viewer may read.

const PAGE = 30;

const LISTS = { '/releases': 'Releases', '/runs': 'Runs', '/builds': 'Builds', '/artifacts': 'Artifacts' };

/** What each list's query takes besides its own filters. */
interface Scope {
  project: number | undefined;
  among: number[] | undefined;
  before: number | undefined;
  limit: number;
}

type Asked = Partial<Record<string, string>>;

interface Showing {
  viewer: Viewer;
  asked: Asked;
  /** Nothing if the list is of one project, which its heading names. */
  projectName(item: { projectKey: number }): string | undefined;
}

export interface List<Item> {
  path: keyof typeof LISTS;
  /** By their names in the address. Every list also has `project`. */
  filters: Record<string, Filter>;
  /** `above` are rows that come before the items, and are not paged. */
  load(sql: Sql, scope: Scope, asked: Asked): Promise<{ items: Item[]; above?: Element[] }>;
  row(item: Item, showing: Showing): Element;
  /** What to say in place of the usual words if nothing matches. */
  whyEmpty?(asked: Asked): Child;
}

const paging = z.object({ before: serial.optional() });

export function listPage<Item extends { id: number }>(sql: Sql, list: List<Item>): Handler<SignedIn> {
  const { q, ...others } = list.filters;
  const filters = { ...(q && { q }), project: { label: 'Project' }, ...others };
  const title = LISTS[list.path];
  return async (context) => {
    const { viewer } = context.var;
    const asked = readFilters(filters, context);
    const { before } = parseQuery(paging, context);
    const branches = await knownBranches(sql, viewer.readable);
    const project = await readableProject(sql, viewer, asked.project);
    const isUnknown = asked.project !== undefined && !project;
    const among = viewer.readable ? branches.map(({ key }) => key) : undefined;
    const scope = { project: project?.key, among, before, limit: PAGE + 1 };
    const { items, above = [] } = isUnknown ? { items: [] } : await list.load(sql, scope, asked);
    const names = new Map(project ? [] : branches.map((branch) => [branch.key, projectId(branch)]));
    const showing: Showing = { viewer, asked, projectName: ({ projectKey }) => names.get(projectKey) };
    const rows = [...above, ...items.slice(0, PAGE).map((item) => list.row(item, showing))];
    const projects = branches.filter(({ active }) => active).map(projectId);
    const older = items.length > PAGE ? items[PAGE - 1]?.id : undefined;
    return context.render(
      <>
        <Heading path={list.path} project={project} component={asked.component} />
        <Filters {...{ filters, asked, projects }} path={list.path} />
        <Live id="list" seconds={before ? undefined : 5}>
          <Rows rows={rows} ifNone={whyEmpty(list, asked, { isUnknown, before })} />
          <Pager path={list.path} {...{ asked, before, older }} />
        </Live>
      </>,
      { title, styles: ['project.css', 'run.css'] },
    );
  };
}

/** The address of a list, narrowed to a project and to its chosen component. */
export function listPath(path: keyof typeof LISTS, { id, component }: Project): string {
  return withQuery(path, { project: id, component: path === '/runs' ? undefined : component?.path });
}

function readFilters(filters: Record<string, Filter>, context: Context): Asked {
  const shape = Object.entries(filters).map(([name, { choices }]) => [
    name,
    (choices ? z.enum(choices) : searchText).optional(),
  ]);
  return parseQuery(z.object(Object.fromEntries(shape)), context) as Asked;
}

async function readableProject(sql: Sql, viewer: Viewer, name: string | undefined): Promise<Project | undefined> {
  const project = name === undefined ? undefined : await findProject(sql, name);
  return project && mayRead(viewer, project) ? project : undefined;
}

function whyEmpty<Item>(list: List<Item>, asked: Asked, state: { isUnknown: boolean; before?: number }): Child {
  if (state.isUnknown)
    return `No project that you can read is called “${asked.project}”. Give its alias or owner/name.`;
  if (state.before) return 'There is nothing older.';
  const isFiltered = Object.entries(asked).some(([name, value]) => value && name !== 'project');
  const noun = LISTS[list.path].toLowerCase();
  return list.whyEmpty?.(asked) ?? (isFiltered ? `No ${noun} match these filters.` : `There are no ${noun} yet.`);
}

function Heading(props: { path: keyof typeof LISTS; project: Project | undefined; component?: string }): Element {
  const { project, component } = props;
  return (
    <>
      {project && (
        <a class="muted" href={componentPath(project)}>
          {project.id}
        </a>
      )}
      <div class="heading title">
        <h1>{LISTS[props.path]}</h1>
        <nav class="row tabs" aria-label="Lists">
          {Object.entries(LISTS).map(([path, name]) => (
            <a
              href={withQuery(path, { project: project?.id, component: path === '/runs' ? undefined : component })}
              aria-current={path === props.path ? 'page' : undefined}
            >
              {name}
            </a>
          ))}
        </nav>
      </div>
    </>
  );
}
