import { lineAt, type Span } from '../lines.ts';
import { parsePassage, passageStart } from './passages.ts';

const OPENING = /^ {0,3}(?:`{3,}[^`]*$|~{3})/;

/**
 * The top-level code fences of a document, searched for only as far down as they are asked about.
 * They alone change the meaning of lines far below them: a fence in a list item or a quotation ends with it.
 */
export class Fences {
  private readonly text: string;
  private readonly found: Span[] = [];
  private searched = 0;

  constructor(text: string) {
    this.text = text;
  }

  /** Where the last fence that opens at or before an offset ends, or 0. Past the offset if that is in the fence. */
  lastEnd(offset: number): number {
    while (this.searched <= offset) this.searched = this.searchOn();
    let [low, high] = [0, this.found.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if ((this.found[middle]?.start ?? 0) <= offset) low = middle + 1;
      else high = middle;
    }
    return this.found[low - 1]?.end ?? 0;
  }

  /** Looks at the next line that may open a fence, and returns where to go on. */
  private searchOn(): number {
    const match = this.search(/`{3,}|~{3,}|<!--/g, this.searched);
    if (!match) return Number.POSITIVE_INFINITY;
    const line = lineAt(this.text, match.index);
    const content = this.text.slice(line.start, line.end);
    // Backticks in a comment open nothing.
    if (content.startsWith('<!--')) return this.endOfLineWith(/-->/g, line.start);
    if (!OPENING.test(content) || !this.isTopLevel(line)) return line.end;
    const end = this.endOfLineWith(closingOf(match[0]), line.end);
    this.found.push({ start: line.start, end });
    return end;
  }

  private isTopLevel(opening: Span): boolean {
    if (this.text[opening.start] !== ' ') return true;
    const start = passageStart(this.text, opening.start, this.found.at(-1)?.end ?? 0);
    const passage = this.text.slice(start, opening.end);
    // Old entries may hold thousands of examples under bullets, so that case is settled without remark.
    const isOneBullet = /^[-*+] \S/.test(passage) && !/\n ?\S/.test(passage);
    return !isOneBullet && parsePassage(passage).children.at(-1)?.type === 'code';
  }

  private endOfLineWith(pattern: RegExp, from: number): number {
    const match = this.search(pattern, from);
    return match ? lineAt(this.text, match.index).end : this.text.length;
  }

  private search(pattern: RegExp, from: number): RegExpExecArray | null {
    pattern.lastIndex = from;
    return pattern.exec(this.text);
  }
}

function closingOf(opening: string): RegExp {
  return new RegExp(String.raw`(?<=\n) {0,3}${opening[0]}{${opening.length},}[ \t\r]*(?=\n|$)`, 'g');
}
