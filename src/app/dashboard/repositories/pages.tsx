import { projectPath } from '../../../release/pages.ts';
import type { PullRequest } from '../../../release/repositories/pull-request.ts';
import type { Repository } from '../../../release/repositories/repository.ts';
import type { IdleRepository } from '../../../store/repositories.ts';
import { Action, type Element, Empty, Live, Outside } from '../parts.tsx';
import { mayWrite, type Viewer } from '../viewer.ts';

interface ListProps {
  viewer: Viewer;
  listed: IdleRepository[];
  search: string;
  /** The address of the next page. */
  next: string | undefined;
  hasApp: boolean;
}

export function ListPage({ viewer, listed, search, next, hasApp }: ListProps): Element {
  return (
    <div class="stack">
      <div class="heading">
        <div class="grow">
          <h1>Repositories</h1>
          <p class="muted">
            The App is installed on these, and they release nothing yet. A pull request adds a config.
          </p>
        </div>
        {hasApp && (
          <a class="button" href="/repositories/install">
            Install on more
          </a>
        )}
      </div>
      {(search || listed.length > 0) && (
        <search>
          <form action="/repositories" class="row">
            <input type="search" name="q" value={search} placeholder="Part of a name" aria-label="Part of a name" />
            <button type="submit">Search</button>
          </form>
        </search>
      )}
      <Live id="repositories" seconds={3}>
        {listed.length === 0 ? (
          <Empty>{whyEmpty(search, hasApp)}</Empty>
        ) : (
          <ul class="list">
            {listed.map((idle) => (
              <Row viewer={viewer} {...idle} />
            ))}
          </ul>
        )}
        {next && (
          <p>
            <a href={next}>More repositories</a>
          </p>
        )}
      </Live>
    </div>
  );
}

function whyEmpty(search: string, hasApp: boolean): string {
  if (!hasApp) return 'This server has no GitHub App yet. Open the link that it printed at its start.';
  if (search) return `No repository without a project has "${search}" in its name.`;
  return 'No repository is waiting for a config. One that you have just installed the App on appears here in a moment.';
}

function Row({ viewer, repository, hasConfig }: IdleRepository & { viewer: Viewer }): Element {
  return (
    <li>
      <span class="grow">
        <a href={`/repositories/${repository.id}`}>{repository.fullName}</a>{' '}
        <span class="muted">{repository.defaultBranch}</span>
      </span>
      {hasConfig ? (
        <span class="muted">Its config names no branch that exists</span>
      ) : (
        <Propose {...{ viewer, repository }} />
      )}
    </li>
  );
}

function Propose({ viewer, repository }: { viewer: Viewer; repository: Repository }): Element {
  if (!mayWrite(viewer, { repository })) return <span class="muted">Adding a config takes write access</span>;
  return (
    <Action action={`/repositories/${repository.id}/config`}>
      Open a pull request<span class="unseen"> for {repository.fullName}</span>
    </Action>
  );
}

interface RepositoryProps extends IdleRepository {
  viewer: Viewer;
  /** The id of one of its projects. */
  project: string | undefined;
  proposal: PullRequest | undefined;
}

export function RepositoryPage(props: RepositoryProps): Element {
  return (
    <div class="card narrow">
      <h1>{props.repository.fullName}</h1>
      <Live id="repository" seconds={props.proposal && 10}>
        <ChannelReach {...props} />
      </Live>
      <p>
        <a href="/repositories">All repositories</a>
      </p>
    </div>
  );
}

function ChannelReach({ viewer, repository, hasConfig, project, proposal }: RepositoryProps): Element {
  if (project) {
    return (
      <p class="notice good">
        It is set up. Its releases are at <a href={projectPath(project)}>{project}</a>.
      </p>
    );
  }
  if (proposal) {
    return (
      <p class="notice good">
        <Outside href={proposal.url}>Pull request #{proposal.number}</Outside> adds a config. Review and merge it, and
        that merge is the first release.
      </p>
    );
  }
  if (hasConfig) {
    return (
      <p class="notice warn">
        Its config names no branch that exists. Correct <code>release_branches</code> on {repository.defaultBranch}.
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
