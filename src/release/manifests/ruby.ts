import type { Reading } from './types.ts';

const COMMENT = /#.*|^=begin\b[\s\S]*?(?:^=end\b|(?![\s\S]))/;
const ASSIGNMENT = /(\b(?:VERSION|Version)\s*(?:\|\|)?=\s*(?:[\w:]+\.new[( ]\s*)?["'])(v?\d[\w.+-]*)["']/;

/** Comments are matched only so that the search steps over them. */
const TOKEN = new RegExp(`${COMMENT.source}|${ASSIGNMENT.source}`, 'gm');

export function readVersionRb(text: string): Reading {
  for (const { 1: before = '', 2: version, index } of text.matchAll(TOKEN)) {
    if (version !== undefined) return { versions: [{ text: version, start: index + before.length }] };
  }
  return { versions: [] };
}
