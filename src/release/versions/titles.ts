/** What a pull request says about itself in the manner of Conventional Commits. */
export interface Convention {
  /** Such as `feat`, in lower case. */
  type: string;
  /** Where it says that it breaks something, if it does. */
  breaking: 'title' | 'description' | undefined;
}

const PREFIX = /^\s*([a-z]{1,20})(?:\([^()]*\))?(!)?:\s*\S/i;
const BREAKING_FOOTER = /^BREAKING[ -]CHANGE:/m;

/** A template's hints, quoted code, and the release notes that update bots fold away are not the author's words. */
const QUOTED = /<!--.*?(?:-->|$)|```.*?(?:```|$)|<details\b.*?(?:<\/details>|$)/gs;

/** The usual labels for the types that have one. */
const LABELS = new Map([
  ['feat', ['enhancement', 'feature']],
  ['fix', ['bug']],
  ['docs', ['documentation']],
  ['perf', ['performance']],
]);

export interface Worded {
  title: string;
  description?: string | undefined;
}

/** The type is empty for a title that follows no convention. */
export function readConvention({ title, description = '' }: Worded): Convention {
  const [, type = '', bang] = PREFIX.exec(title) ?? [];
  const hasFooter = BREAKING_FOOTER.test(description.replace(QUOTED, ' '));
  return { type: type.toLowerCase(), breaking: bang ? 'title' : hasFooter ? 'description' : undefined };
}

/** The labels that a pull request's words stand for, in lower case. */
export function impliedLabels(pullRequest: Worded): string[] {
  const { type, breaking } = readConvention(pullRequest);
  return [...(breaking ? ['breaking', 'breaking change'] : []), ...(type ? [type] : []), ...(LABELS.get(type) ?? [])];
}
