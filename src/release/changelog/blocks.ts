import { LastingFault } from '../../lib/faults.ts';
import { holds, lineNumberAt, type Span, trimBlankLines } from './lines.ts';
import type { Markdown } from './markdown/markdown.ts';

export type BlockName = 'latest_release' | 'release_rollup' | 'latest_stable_release';

export const BLOCK_NAMES: BlockName[] = ['latest_release', 'release_rollup', 'latest_stable_release'];

export interface Marker extends Span {
  argument: string | undefined;
}

/** A block as the file has it, which may be without an end. */
export interface FoundBlock {
  name: BlockName;
  opening: Marker;
  closing: Marker | undefined;
}

/** A block that is safe to edit. Its span takes in both markers. */
export interface Block extends Span {
  name: BlockName;
  /** The opening marker as it is written. */
  opening: string;
  argument: string | undefined;
  /** The lines between the markers, less blank ones at either end. */
  body: string[];
}

export function marker(name: BlockName, argument?: string): string {
  return argument === undefined ? `<!-- ${name} -->` : `<!-- ${name} ${argument} -->`;
}

/** The first marker of a name opens the block and the next bare one closes it. Any after that are strays. */
export function findBlock(markdown: Markdown, name: BlockName): FoundBlock | undefined {
  let opening: Marker | undefined;
  for (const found of markers(markdown, name)) {
    if (!opening) opening = found;
    else if (found.argument === undefined) return { name, opening, closing: found };
  }
  return opening && { name, opening, closing: undefined };
}

function* markers(markdown: Markdown, name: BlockName): Generator<Marker> {
  const shape = new RegExp(String.raw`<!--[ \t]*${name}(?:[ \t]+([^\s<>]+?))?[ \t]*-->`, 'g');
  for (const { 0: text, 1: argument, index: start } of markdown.text.matchAll(shape)) {
    if (markdown.isHtml(start)) yield { start, end: start + text.length, argument };
  }
}

export function bodyOf(markdown: Markdown, { opening, closing }: FoundBlock): string[] {
  return closing ? trimBlankLines(markdown.lines({ start: opening.end, end: closing.start })) : [];
}

/** Reads a block that is about to be rewritten. Refuses one whose end is missing, or lies beyond another block. */
export function openBlock(markdown: Markdown, found: FoundBlock, others: FoundBlock[], file: string): Block {
  const { name, opening, closing } = found;
  const refuse = (cause: string): LastingFault =>
    new LastingFault(
      `${file}:${lineNumberAt(markdown.text, opening.start)}: the ${name} block is not closed${cause}. ` +
        `Add ${marker(name)} where it should end, on a line of its own and outside any code fence.`,
    );
  if (!closing) throw refuse('');
  const inside = { start: opening.end, end: closing.start };
  const enclosed = others.find((other) => holds(inside, other.opening.start));
  if (enclosed) throw refuse(` before the ${enclosed.name} block opens`);
  return {
    name,
    start: opening.start,
    end: closing.end,
    opening: markdown.text.slice(opening.start, opening.end),
    argument: opening.argument,
    body: bodyOf(markdown, found),
  };
}
