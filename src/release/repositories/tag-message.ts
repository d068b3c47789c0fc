import { readTrailers, type Trailers, trailerLines } from './commit-message.ts';

const SUBJECT = 'Version tag for ';
const RUNNER = 'Expeditor-Runner: ';

/** Who runs the steps after the commit: a server, or `expeditor release` in a CI job. */
export type Runner = 'server' | 'job';

/** What one of our annotated tags says of its release. */
export interface TagRecord {
  version: string;
  runner: Runner;
  /** Absent from the tags of format 1, which had only the first line. */
  trailers: Trailers | undefined;
}

export function tagMessage(version: string, trailers: Trailers, runner: Runner): string {
  return [SUBJECT + version, '', ...trailerLines({ ...trailers, version }), RUNNER + runner].join('\n');
}

/** Nothing for a tag that someone else made. */
export function readTagMessage(message: string): TagRecord | undefined {
  const [subject = '', ...lines] = message.split('\n');
  if (!subject.startsWith(SUBJECT)) return undefined;
  const runner = lines.includes(`${RUNNER}job`) ? 'job' : 'server';
  return { version: subject.slice(SUBJECT.length), runner, trailers: readTrailers(message) };
}
