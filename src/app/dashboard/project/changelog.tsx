import type { Child } from 'hono/jsx';
import type { Nodes } from 'mdast';
import { counted } from '../../../lib/text.ts';
import { parsePassage } from '../../../release/changelog/markdown/passages.ts';
import { type Element, Outside } from '../parts.tsx';

const MOST_LINES = 40;

/** Parsing takes longer than a page may, on lines that are long enough. */
const LONGEST_LINE = 500;

export function Changelog({ lines }: { lines: string[] }): Element {
  const shown = lines.slice(0, MOST_LINES).map((line) => line.slice(0, LONGEST_LINE));
  return (
    <div class="changelog">
      {render(parsePassage(shown.join('\n')))}
      {lines.length > MOST_LINES && <p class="muted">And {counted(lines.length - MOST_LINES, 'more line')}.</p>}
    </div>
  );
}

/** Only what a changelog needs becomes markup. HTML stays text, and an image is not loaded. */
function render(node: Nodes): Child {
  const inner = 'children' in node ? node.children.map(render) : [];
  switch (node.type) {
    case 'heading':
      return <h3>{inner}</h3>;
    case 'paragraph':
      return <p>{inner}</p>;
    case 'list':
      return <ul>{inner}</ul>;
    case 'listItem':
      return <li>{inner}</li>;
    case 'strong':
      return <strong>{inner}</strong>;
    case 'emphasis':
      return <em>{inner}</em>;
    case 'inlineCode':
      return <code>{node.value}</code>;
    case 'code':
      return <pre>{node.value}</pre>;
    case 'link':
      return <Outside href={node.url}>{inner}</Outside>;
    case 'image':
      return node.alt;
    case 'html':
      return /^<!--.*-->$/s.test(node.value) ? null : node.value;
    default:
      return 'value' in node ? node.value : inner;
  }
}
