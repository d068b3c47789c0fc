import { code, codeBlock, plain } from '../../features/notifications/markdown.ts';
import { counted } from '../../lib/text.ts';
import type { PendingRelease } from '../../release/proposals/pending.ts';
import type { Result } from './outputs.ts';

/** The job summary of a release, as Markdown. */
export function summaryOf(result: Result, isDryRun: boolean): string {
  const { releases, pull_requests: pending, warnings, problems, finished, outlook } = result;
  const heading = `### ${isDryRun ? 'A dry run: it would release' : 'Released'} ${counted(releases.length, 'version')}`;
  const parts = [
    ...finished.map(plain),
    ...(releases.length > 0 ? [heading, tableOf(releases)] : []),
    ...(pending.length > 0 ? ['### Waiting to be merged', pending.map(describePending).join('\n')] : []),
    ...(outlook ? ['### A dry run', plain(outlook)] : []),
    ...(problems.length > 0 ? ['### The job failed', ...problems.map(asBlock)] : []),
  ];
  return [
    parts.join('\n\n') || '### Nothing to release',
    ...warnings.map((each) => `**Warning:** ${plain(each)}`),
  ].join('\n\n');
}

function asBlock(text: string): string {
  return text.split('\n').map(codeBlock).join('\n');
}

function tableOf(releases: Result['releases']): string {
  const rows = releases.map(({ component, previous, version, tag }) =>
    [component, previous ?? '', version, tag ?? ''].map(plain).join(' | '),
  );
  return ['Component | Previous | Version | Tag', '--- | --- | --- | ---', ...rows]
    .map((row) => `| ${row} |`)
    .join('\n');
}

function describePending({ number, url, releases, problem }: PendingRelease): string {
  const versions = releases.map(({ component, version }) => code(`${component} ${version}`)).join(', ');
  return `- [#${number}](${url}) releases ${versions}.${problem ? ` **It is not up to date.** ${plain(problem)}` : ''}`;
}
