// remark needs seconds for a megabyte. But outside code fences, Markdown falls into passages that read the same alone
// as they do in place: a list item, a paragraph, a heading. So remark is only ever given one passage.

import { createRequire } from 'node:module';
import type { Root } from 'mdast';
import { isBlank, lineAt, lineText } from '../lines.ts';

let remark: { parse(text: string): Root } | undefined;

/** At the left margin, each of these ends whatever paragraph, list item or quotation was open. */
const BLOCK_START = /^(?:(?:[-*+]|\d{1,9}[.)]) +\S|#{1,6}\s|<!--)/;
const ONE_LINE_BLOCK = /^(?:#{1,6}\s|<!--[^\n]*-->)/;

export function parsePassage(passage: string): Root {
  remark ??= loadRemark();
  return remark.parse(passage);
}

/** It is slow to load, and most changelogs raise no question for it. */
function loadRemark(): NonNullable<typeof remark> {
  const require = createRequire(import.meta.url);
  const { unified }: typeof import('unified') = require('unified');
  const remarkParse: typeof import('remark-parse') = require('remark-parse');
  return unified().use(remarkParse.default).freeze();
}

/** Where the passage that holds an offset starts. `floor` is the end of the last code fence above it. */
export function passageStart(text: string, offset: number, floor: number): number {
  let { start } = lineAt(text, offset);
  while (start > floor && !startsPassage(text, start)) start = lineAt(text, start - 1).start;
  return start;
}

export function passageEnd(text: string, offset: number): number {
  let { end } = lineAt(text, offset);
  while (end < text.length && !startsPassage(text, end)) end = lineAt(text, end).end;
  return end;
}

function startsPassage(text: string, lineStart: number): boolean {
  const [previous, line] = [lineText(text, lineStart - 1), lineText(text, lineStart)];
  return BLOCK_START.test(line) || ONE_LINE_BLOCK.test(previous) || (isBlank(previous) && /^\S/.test(line));
}
