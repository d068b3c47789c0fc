import type { Child } from 'hono/jsx';
import type { Nodes, Paragraph, Parents, Root } from 'mdast';
import { parsePassage } from '../../release/changelog/markdown/passages.ts';
import { withEmoji } from './emoji.ts';
import { type Element, Outside } from './parts.tsx';

/** The parser's time grows with the square of these, so a text with more is shown as it was typed. */
const MOST_MARKS = 2000;
const TOO_DEEP = /^(?:[ \t]*(?:>|[-*+][ \t]|\d+[.)][ \t])){12}|^[ \t]{100}/m;
const MOST_DEPTH = 40;

const TABLE_RULE = /^\|?(?: *:?-+:? *\|)+(?: *:?-+:?)?$/;

const MOST_KEPT = 400;

/** A live page is rendered every second, with the same texts. */
const rendered = new Map<string, Element>();

interface Source {
  text: string;
  root: Root;
  depth: number;
}

/** Somebody's Markdown. Its HTML is shown as text, its images as links, and it links only to the web. */
export function Markdown({ text }: { text: string }): Element {
  const isTame = !TOO_DEEP.test(text) && (text.match(/[*_[\]<|]/g)?.length ?? 0) <= MOST_MARKS;
  if (!isTame) return <p class="lines">{text}</p>;
  const element = rendered.get(text) ?? <div class="markdown">{contentOf(text)}</div>;
  if (rendered.size >= MOST_KEPT) rendered.clear();
  rendered.set(text, element);
  return element;
}

function contentOf(text: string): Child {
  const root = parsePassage(text);
  return inside(root, { text, root, depth: 0 });
}

function inside({ children }: Parents, source: Source): Child {
  return children.map((child) => render(child, { ...source, depth: source.depth + 1 }));
}

const typed = ({ position }: Nodes, { text }: Source): string =>
  text.slice(position?.start.offset, position?.end.offset);

const TAGS = { blockquote: 'blockquote', emphasis: 'em', heading: 'h3', listItem: 'li', strong: 'strong' } as const;

function render(node: Nodes, source: Source): Child {
  if (source.depth > MOST_DEPTH) return typed(node, source);
  switch (node.type) {
    case 'text':
      return withEmoji(node.value);
    case 'paragraph':
      return tableOf(node, source) ?? <p>{inside(node, source)}</p>;
    case 'blockquote':
    case 'emphasis':
    case 'heading':
    case 'listItem':
    case 'strong': {
      const Tag = TAGS[node.type];
      return <Tag>{inside(node, source)}</Tag>;
    }
    case 'list':
      return node.ordered ? <ol start={node.start ?? 1}>{inside(node, source)}</ol> : <ul>{inside(node, source)}</ul>;
    case 'inlineCode':
      return <code>{node.value}</code>;
    case 'code':
      return <pre>{node.value}</pre>;
    case 'break':
      return <br />;
    case 'thematicBreak':
      return <hr />;
    case 'link':
      return <Outside href={node.url}>{node.children.length > 0 ? inside(node, source) : node.url}</Outside>;
    case 'linkReference':
      return <Outside href={addressOf(node.identifier, source)}>{inside(node, source)}</Outside>;
    case 'image':
      return <Outside href={node.url}>{node.alt || node.url}</Outside>;
    case 'definition':
      return null;
    default:
      return <span class="lines">{typed(node, source)}</span>;
  }
}

function addressOf(identifier: string, { root }: Source): string | undefined {
  return root.children.filter((node) => node.type === 'definition').find((node) => node.identifier === identifier)?.url;
}

/** The parser knows only CommonMark, in which GitHub's table is a paragraph. */
function tableOf(paragraph: Paragraph, source: Source): Element | undefined {
  const [head = '', rule = '', ...rows] = typed(paragraph, source)
    .split('\n')
    .map((line) => line.trim());
  if (!head.includes('|') || !TABLE_RULE.test(rule)) return undefined;
  const cells = (row: string): Child[] =>
    row
      .replace(/^\||(?<!\\)\|$/g, '')
      .split(/(?<!\\)\|/)
      .map((cell) => cellOf(cell.trim().replaceAll('\\|', '|')));
  return (
    <table>
      <tr>
        {cells(head).map((cell) => (
          <th>{cell}</th>
        ))}
      </tr>
      {rows.map((row) => (
        <tr>
          {cells(row).map((cell) => (
            <td>{cell}</td>
          ))}
        </tr>
      ))}
    </table>
  );
}

/** A cell such as `-` or `1.` is no list. */
function cellOf(text: string): Child {
  const root = /[*_`[<\\&]/.test(text) ? parsePassage(text) : undefined;
  const [first] = root?.children ?? [];
  return root && first?.type === 'paragraph' ? inside(first, { text, root, depth: 0 }) : withEmoji(text);
}
