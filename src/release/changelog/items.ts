import { escapeTitle } from './title.ts';
import type { ChangelogSettings, PullRequest } from './types.ts';

/** Stands in for the version of a change that has none yet. */
export const UNRELEASED = 'unreleased';

const MARK = /<!--[ \t]*([^\s<>]+?)[ \t]*-->[ \t]*$/;
const AUTHOR_LINK = /^ \(\[[^\s()]+\]\([^\s()]+\)\)$/;

export function itemLine({ number, title, author }: PullRequest, settings: ChangelogSettings): string {
  const site = settings.repositoryUrl.split('/').slice(0, -2).join('/');
  const links = `${pullRequestLink(number, settings)} ([${author}](${site}/${author}))`;
  return `- ${escapeTitle(title, settings.style)} ${links}`;
}

/** Whether a line is this pull request's item. Only its end is trusted: a title may quote any link. */
export function isItemOf(line: string, number: number, settings: ChangelogSettings): boolean {
  // GitHub ignores letter case in a repository's name.
  const item = withoutMark(line).trimEnd().toLowerCase();
  const link = pullRequestLink(number, settings).toLowerCase();
  const at = item.lastIndexOf(link);
  return isBullet(item) && at !== -1 && AUTHOR_LINK.test(item.slice(at + link.length));
}

export function isBullet(line: string): boolean {
  return /^ ?[-*+]\s/.test(line);
}

function pullRequestLink(number: number, { repositoryUrl }: ChangelogSettings): string {
  return `[#${number}](${repositoryUrl}/pull/${number})`;
}

/** The mark is the comment that ends a rollup item and says which version brought it. */
export function markOf(line: string): string | undefined {
  return MARK.exec(line)?.[1];
}

export function withMark(line: string, mark: string): string {
  return `${line} <!-- ${mark} -->`;
}

export function withoutMark(line: string): string {
  const mark = MARK.exec(line);
  return mark ? line.slice(0, mark.index).replace(/ $/, '') : line;
}
