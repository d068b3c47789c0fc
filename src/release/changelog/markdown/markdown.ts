import type { Nodes } from 'mdast';
import { holds, lineAt, type Span } from '../lines.ts';
import { Fences } from './fences.ts';
import { parsePassage, passageEnd, passageStart } from './passages.ts';

/** A Markdown document that tells code from the rest, and parses only what it is asked about. */
export class Markdown {
  readonly text: string;
  private readonly fences: Fences;
  private lastParsed: { passage: Span; html: Span[] } | undefined;

  constructor(text: string) {
    this.text = text;
    this.fences = new Fences(text);
  }

  isFenced(offset: number): boolean {
    return offset < this.fences.lastEnd(offset);
  }

  /** Where the fence that holds an offset ends. */
  fenceEnd(offset: number): number {
    return this.fences.lastEnd(offset);
  }

  /** Whether the character at an offset is raw HTML, as opposed to code or plain text. */
  isHtml(offset: number): boolean {
    if (this.isFenced(offset)) return false;
    // A comment at the left margin always is, and that is where nearly every marker stands.
    if (this.text.startsWith('<!--', offset) && lineAt(this.text, offset).start === offset) return true;
    if (!this.lastParsed || !holds(this.lastParsed.passage, offset)) {
      const start = passageStart(this.text, offset, this.fences.lastEnd(offset));
      const end = passageEnd(this.text, offset);
      this.lastParsed = { passage: { start, end }, html: htmlSpans(parsePassage(this.text.slice(start, end))) };
    }
    const { passage, html } = this.lastParsed;
    return html.some((span) => holds(span, offset - passage.start));
  }

  /** A span's lines, less their ends. A whole fence counts as one, so nothing in it passes for a heading or item. */
  lines({ start, end }: Span): string[] {
    const lines: string[] = [];
    for (let at = start; at < end; ) {
      const next = Math.min(end, Math.max(lineAt(this.text, at).end, this.fences.lastEnd(at)));
      lines.push(this.text.slice(at, next).replaceAll('\r\n', '\n').replace(/\n$/, ''));
      at = next;
    }
    return lines;
  }
}

function htmlSpans(node: Nodes): Span[] {
  if (node.type === 'html') return [{ start: node.position?.start.offset ?? 0, end: node.position?.end.offset ?? 0 }];
  return 'children' in node ? node.children.flatMap(htmlSpans) : [];
}
