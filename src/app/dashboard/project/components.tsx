import { channelsOf, locksOn, whyFrozen } from '../../../features/channels/rules.ts';
import type { ChannelView } from '../../../features/channels/views.ts';
import type { ComponentView } from '../../../features/projects/components.ts';
import { matchingComponents } from '../../../features/projects/components.ts';
import { releasesOnRequest } from '../../../features/releases/request.ts';
import { counted, firstLine } from '../../../lib/text.ts';
import { EVERY_COMPONENT, FIRST_CHANNEL } from '../../../release/channels/channels.ts';
import { componentPath, projectPath } from '../../../release/pages.ts';
import type { Project } from '../../../store/projects.ts';
import { NameSearch } from '../lists/filters.tsx';
import { Action, Badge, type Element, Empty, Live, Permitted, Section, Time } from '../parts.tsx';
import { Confirm, HalfDone, ReleaseNow } from './channels.tsx';
import type { Refusals } from './rights.ts';

const PAGE = 50;
const LONGEST_REASON = 200;

export interface ComponentSearch {
  q: string;
  page: number;
}

/** What can be done to a channel for every component at once. Everything else is on a component's own page. */
export function SharedChannels({
  project,
  channels,
  refusals,
}: {
  project: Project;
  channels: ChannelView[];
  refusals: Refusals;
}): Element {
  const shared = { ...project, path: EVERY_COMPONENT };
  const action = projectPath(project.id);
  return (
    <section aria-label="Channels" class="first">
      <ol class="channels">
        {channels.map(({ name: channel, halfDone }) => {
          const frozen = whyFrozen(shared, channel);
          return (
            <li class="card">
              <h2>{channel}</h2>
              <HalfDone halfDone={halfDone} />
              {frozen && <p class="notice busy">{frozen}</p>}
              {!refusals.move && channel === FIRST_CHANNEL && releasesOnRequest(project) && (
                <ReleaseNow project={project} />
              )}
              {!refusals.freeze && channel !== FIRST_CHANNEL && (
                <div class="controls">
                  {!frozen && (
                    <Confirm
                      label="Freeze"
                      action={action}
                      values={{ deed: 'freeze', channel }}
                      button={`Freeze ${channel} for every component`}
                    />
                  )}
                  {!refusals.move && locksOn(shared, channel).length > 0 && (
                    <Action action={action} values={{ deed: 'unfreeze', channel, lock: 'freeze' }}>
                      Unfreeze
                    </Action>
                  )}
                </div>
              )}
            </li>
          );
        })}
      </ol>
      <Permitted refusal={refusals.move} />
    </section>
  );
}

interface Props {
  project: Project;
  components: ComponentView[];
  search: ComponentSearch;
  seconds: number;
}

export function Components({ project, components, search: { q, page }, seconds }: Props): Element {
  const found = matchingComponents(components, q);
  const shown = found.slice((page - 1) * PAGE, page * PAGE);
  const toPage = (number: number): string =>
    `${projectPath(project.id)}?${new URLSearchParams({ ...(q && { q }), page: String(number) })}`;
  return (
    <Section title={counted(components.length, 'component')} aside={<NameSearch noun="component" value={q} />}>
      <Live id="components" seconds={seconds}>
        {shown.length === 0 ? (
          <Empty>No component matches.</Empty>
        ) : (
          <ComponentTable project={project} components={shown} />
        )}
      </Live>
      <p class="row">
        {page > 1 && (
          <a class="button" href={toPage(page - 1)}>
            Previous
          </a>
        )}
        {found.length > page * PAGE && (
          <a class="button" href={toPage(page + 1)}>
            Next
          </a>
        )}
      </p>
    </Section>
  );
}

function ComponentTable({ project, components }: Pick<Props, 'project' | 'components'>): Element {
  return (
    <div class="components">
      <table>
        <thead>
          <tr>
            {['Component', 'Version', ...channelsOf(project), 'Reason'].map((heading) => (
              <th scope="col">{heading}</th>
            ))}
          </tr>
        </thead>
        <tbody>
          {components.map((component) => (
            <tr>
              <th scope="row">
                <a class="name" href={componentPath({ id: project.id, component })}>
                  {component.name}
                </a>
              </th>
              <td class="mono">{component.version ?? '–'}</td>
              {component.channels.map(({ version, frozen, held }) => (
                <td>
                  <span class="mono">{version ?? '–'}</span> {frozen && <Badge state="frozen" tone="busy" />}
                  {held && <Badge state="held" tone="warn" />}
                </td>
              ))}
              <td class="muted">
                {firstLine(component.reason, LONGEST_REASON)}{' '}
                {component.releasedAt && <Time at={component.releasedAt} />}
              </td>
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
