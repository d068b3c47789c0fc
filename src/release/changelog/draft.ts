import {
  BLOCK_NAMES,
  type Block,
  type BlockName,
  bodyOf,
  type FoundBlock,
  findBlock,
  marker,
  openBlock,
} from './blocks.ts';
import { type Span, usualLineEnd } from './lines.ts';
import { Markdown } from './markdown/markdown.ts';
import type { ChangelogEdit, ChangelogSettings } from './types.ts';

/** A changelog being edited. Edits are spliced in by offset at the end, so all else keeps its bytes. */
export class Draft {
  readonly markdown: Markdown;
  private readonly original: string;
  private readonly settings: ChangelogSettings;
  private readonly blocks: FoundBlock[];
  private readonly splices: (Span & { text: string })[] = [];

  constructor(text: string, settings: ChangelogSettings) {
    this.markdown = new Markdown(settings.style.finalNewline === 'stripped' ? text.trimEnd() : text);
    this.original = text;
    this.settings = settings;
    this.blocks = BLOCK_NAMES.flatMap((name) => findBlock(this.markdown, name) ?? []);
  }

  /** A block that is only to be read. An unclosed one has no body. */
  peek(name: BlockName): { argument: string | undefined; body: string[] } | undefined {
    const found = this.blocks.find((block) => block.name === name);
    return found && { argument: found.opening.argument, body: bodyOf(this.markdown, found) };
  }

  /** A block that is to be edited. Throws if it is not closed. */
  open(name: BlockName): Block | undefined {
    const found = this.blocks.find((block) => block.name === name);
    return found && openBlock(this.markdown, found, this.blocks, this.settings.file);
  }

  linesBelowBlocks(): string[] {
    const start = Math.max(0, ...this.blocks.map(({ opening, closing }) => (closing ?? opening).end));
    return this.markdown.lines({ start, end: this.markdown.text.length });
  }

  rewrite(block: Block, opening: string, body: string[]): void {
    this.splices.push({ start: block.start, end: block.end, text: [opening, ...body, marker(block.name)].join('\n') });
  }

  /** Puts lines directly below a block, above whatever follows it. */
  addBelow({ end }: Block, lines: string[]): void {
    const text = lines.join('\n');
    if (this.settings.style.blankLinesBelowBlock === 'growing') {
      this.splices.push({ start: end, end, text: `\n\n${text.trim()}` });
    } else if (lines.length > 0) {
      this.splices.push({ start: end, end, text: `\n\n${text}${missingGap(this.markdown.text.slice(end))}` });
    }
  }

  /** Even with no block edited, a style that strips the end of the file may have changed it. */
  finish(reason: string): ChangelogEdit {
    const text = this.spliced();
    return text === this.original ? { changed: false, reason } : { changed: true, text, reason };
  }

  /** The new text, if any block was edited. */
  edited(): string | undefined {
    return this.splices.length > 0 ? this.spliced() : undefined;
  }

  private spliced(): string {
    const { text } = this.markdown;
    const lineEnd = usualLineEnd(text);
    let [result, copied] = ['', 0];
    for (const splice of this.splices.toSorted((a, b) => a.start - b.start || a.end - b.end)) {
      result += text.slice(copied, splice.start) + splice.text.replaceAll('\n', lineEnd);
      copied = splice.end;
    }
    return result + text.slice(copied);
  }
}

/** The newlines it takes for a blank line to part new text from the text that follows. */
function missingGap(following: string): string {
  const textStart = following.search(/\S/);
  if (textStart === -1) return '';
  const newlines = following.slice(0, textStart).split('\n').length - 1;
  return '\n'.repeat(Math.max(0, 2 - newlines));
}
