import type { Reading } from './types.ts';
import { fieldsAt } from './values.ts';

/** A key and the first word of its value. The rest is matched too, since a backslash carries it on to the next line. */
const PROPERTY = /^([ \t]*([\w.-]+)[ \t=:]+)([^\s\\]*)(?:\\\r\n|\\[\s\S]|[^\\\r\n])*/gm;

export function readGradleProperties(text: string): Reading {
  const fields = [...text.matchAll(PROPERTY)].map(({ 1: before = '', 2: key = '', 3: value = '', index }) => ({
    path: [key],
    text: value,
    start: index + before.length,
  }));
  const versions = fieldsAt(fields, 'version');
  // Android libraries go by the second name.
  return { versions: versions.length > 0 ? versions : fieldsAt(fields, 'VERSION_NAME') };
}
