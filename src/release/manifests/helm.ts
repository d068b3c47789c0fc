import type { Reading } from './types.ts';

/** Only a top-level key starts its line. A dependency's version is indented, and `appVersion` is another key. */
const VERSION = /^(["']?version["']?[ \t]*:[ \t]+(?:&\S+[ \t]+)?["']?)([^\s"']+)/m;

export function readChart(text: string): Reading {
  const match = VERSION.exec(text);
  if (!match) return { versions: [] };
  const { 1: before = '', 2: version = '', index } = match;
  return { versions: [{ text: version, start: index + before.length }] };
}
