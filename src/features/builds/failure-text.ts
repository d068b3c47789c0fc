import type { Build } from '../../release/builds/build.ts';
import { oneLine } from '../notifications/report-text.ts';
import { slackLink } from '../server/links.ts';

/** A failed build as a Slack message. It links to its runner's page, which has the logs, or else to ours. */
export function failureText(build: Build, page: string | undefined): string {
  const { id, project, pipeline, runner, number, version, commit, url, reason } = build;
  const name = number === null ? 'a build' : `build ${number}`;
  const linked = slackLink(name, url ?? page);
  const headline = `:x: *${oneLine(project)}*: ${linked} of \`${oneLine(pipeline)}\` failed, for ${oneLine(version ?? commit.slice(0, 7))}.`;
  // Commands know a local build by its id and not by its number.
  const pointer = runner === 'local' && `See it with \`expeditor build show ${id}\`.`;
  return [headline, reason && oneLine(reason), pointer].filter(Boolean).join('\n');
}
