import { whyEmpty } from '../../../features/projects/config-proposal.ts';
import { projectPath } from '../../../release/pages.ts';
import { type Repository, whyReadOnly } from '../../../release/repositories/repository.ts';
import type { Project } from '../../../store/projects.ts';
import type { IdleRepository } from '../../../store/repositories.ts';
import { Action, Badge, type Element, Empty, Live, Outside, Section } from '../parts.tsx';
import { mayWrite, type Viewer } from '../viewer.ts';

export const PROJECTS_SHOWN = 10;

/** Why no pull request is offered: in a few words for a row, and with the remedy for the repository's page. */
interface Obstacle {
  brief: string;
  text: string;
}

interface ListProps {
  viewer: Viewer;
  listed: IdleRepository[];
  /** Some of those that are set up. */
  projects: Project[];
  search: string;
  /** The address of the next page. */
  next: string | undefined;
  hasApp: boolean;
}

export function ListPage({ viewer, listed, projects, search, next, hasApp }: ListProps): Element {
  return (
    <div class="stack">
      <div class="heading">
        <div class="grow">
          <h1>Repositories</h1>
          <p class="muted">The App is installed on these. Where there is no config, a pull request adds one.</p>
        </div>
        {hasApp && (
          <a class="button" href="/repositories/install">
            Install on more
          </a>
        )}
      </div>
      {(search || listed.length + projects.length > 0) && (
        <search>
          <form action="/repositories" class="row">
            <input type="search" name="q" value={search} placeholder="Part of a name" aria-label="Part of a name" />
            <button type="submit">Search</button>
          </form>
        </search>
      )}
      <Live id="repositories" seconds={3}>
        {listed.length + projects.length === 0 && <Empty>{whyNone(search, hasApp)}</Empty>}
        {listed.length > 0 && (
          <Section title="Not releasing yet">
            <ul class="list">
              {listed.map((idle) => (
                <Row {...{ viewer, idle }} />
              ))}
            </ul>
          </Section>
        )}
        {next && (
          <p>
            <a href={next}>More repositories</a>
          </p>
        )}
        {projects.length > 0 && (
          <Section title="Set up">
            <p class="muted">These have a config, and each merge from now on follows it.</p>
            <Projects projects={projects.slice(0, PROJECTS_SHOWN)} />
            <p>
              <a href={search ? `/?${new URLSearchParams({ q: search })}` : '/'}>
                {projects.length > PROJECTS_SHOWN ? 'See the rest on the overview' : 'Go to the overview'}
              </a>
            </p>
          </Section>
        )}
      </Live>
    </div>
  );
}

function whyNone(search: string, hasApp: boolean): string {
  if (!hasApp) return 'This server has no GitHub App yet. Open the link that it printed at its start.';
  if (search) return `No repository has "${search}" in its name.`;
  return 'No repository has been found. One that you have just installed the App on appears here in a moment.';
}

function Projects({ projects }: { projects: Project[] }): Element {
  return (
    <ul class="list">
      {projects.map(({ id, repository, version, reason }) => (
        <li>
          <span class="grow">
            <a href={projectPath(id)}>{id}</a>
          </span>
          {repository.isArchived && <Badge state="archived" />}
          {reason && <Badge state="config has errors" tone="bad" />}
          {version && <span class="mono">{version}</span>}
        </li>
      ))}
    </ul>
  );
}

function Row({ viewer, idle }: { viewer: Viewer; idle: IdleRepository }): Element {
  const { repository, proposal } = idle;
  const obstacle = obstacleOf(idle);
  return (
    <li>
      <span class="grow">
        <a href={`/repositories/${repository.id}`}>{repository.fullName}</a>{' '}
        <span class="muted">{repository.defaultBranch}</span>
      </span>
      {obstacle && <span class="muted">{obstacle.brief}</span>}
      {!obstacle && proposal && <Outside href={proposal.url}>Pull request #{proposal.number}</Outside>}
      {!obstacle && !proposal && <Propose {...{ viewer, repository }} />}
    </li>
  );
}

function obstacleOf({ repository, isEmpty, isScanned, declared }: IdleRepository): Obstacle | undefined {
  const { defaultBranch } = repository;
  const archived = whyReadOnly(repository);
  if (archived) return { brief: 'Archived on GitHub', text: archived };
  if (isEmpty) return { brief: 'Empty: push a first commit', text: whyEmpty(repository) };
  if (!isScanned)
    return { brief: 'Not read yet', text: 'It has not been read yet, or the App no longer has access to it.' };
  // A scan stores the config's branches first, and makes their projects after that.
  if (declared.includes(defaultBranch))
    return { brief: 'Its config is being read', text: `It has a config on ${defaultBranch}, which is being read.` };
  if (declared.length === 0) return undefined;
  return {
    brief: 'Its config names no branch that exists',
    text: `Its config names no branch that exists and has a config. Correct release_branches on ${defaultBranch}, and list ${defaultBranch} too if it is to be released.`,
  };
}

function Propose({ viewer, repository }: { viewer: Viewer; repository: Repository }): Element {
  if (!mayWrite(viewer, { repository })) return <span class="muted">Adding a config takes write access</span>;
  return (
    <Action action={`/repositories/${repository.id}/config`}>
      Open a pull request<span class="unseen"> for {repository.fullName}</span>
    </Action>
  );
}

interface RepositoryProps {
  viewer: Viewer;
  idle: IdleRepository;
  /** Those that are active. */
  projects: Project[];
  /** GitHub did not answer the latest question about it. */
  isStale: boolean;
}

export function RepositoryPage(props: RepositoryProps): Element {
  return (
    <div class="card narrow">
      <Live id="repository" seconds={props.projects.length === 0 ? 2 : 10}>
        <h1>{props.idle.repository.fullName}</h1>
        <Standing {...props} />
        {props.isStale && (
          <p class="notice warn">
            GitHub could not be asked about it, so this may be out of date. The server's log says why.
          </p>
        )}
      </Live>
      <p>
        <a href="/repositories">All repositories</a>
      </p>
    </div>
  );
}

function Standing({ viewer, idle, projects }: RepositoryProps): Element {
  const { repository, proposal } = idle;
  if (projects.length > 0) {
    return (
      <>
        <p class="notice good">It is set up. Its releases are here:</p>
        <Projects projects={projects} />
      </>
    );
  }
  const obstacle = obstacleOf(idle);
  if (obstacle) return <p class="notice warn">{obstacle.text}</p>;
  if (proposal) {
    return (
      <p class="notice good">
        <Outside href={proposal.url}>Pull request #{proposal.number}</Outside> adds a config, and says what that will
        release. Review and merge it.
      </p>
    );
  }
  return (
    <>
      <p>
        No config has been found on {repository.defaultBranch}. A pull request adds what <code>expeditor init</code>{' '}
        would write: a config, a version file if there is none, and the changelog's markers.
      </p>
      <Propose viewer={viewer} repository={repository} />
    </>
  );
}
