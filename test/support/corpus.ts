import { existsSync, readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { gunzipSync } from 'node:zlib';

const root = resolve(process.env.EXPEDITOR_CORPUS ?? '../shared/corpus');

/** The corpus is other people's work and is not part of this repository, so tests that need it may skip. */
export const hasCorpus = existsSync(join(root, 'replay'));
if (!hasCorpus) console.warn(`Skipping tests on real repositories: no corpus at ${root}. Set EXPEDITOR_CORPUS.`);

export const corpusPath = (...parts) => join(root, ...parts);

/** Reads a file of one JSON value a line, gzipped or not. Empty without the corpus. */
export function corpusLines(path) {
  if (!hasCorpus) return [];
  const bytes = readFileSync(corpusPath(path));
  const text = (path.endsWith('.gz') ? gunzipSync(bytes) : bytes).toString();
  return text
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}
