// The docs as data: their fenced examples, code spans, links and headings.
import { readdirSync, readFileSync } from 'node:fs';
import remarkParse from 'remark-parse';
import { unified } from 'unified';

const nodesOf = (node) => [node, ...(node.children ?? []).flatMap(nodesOf)];
const textOf = (node) => node.value ?? (node.children ?? []).map(textOf).join('');

/** As GitHub makes them. */
const anchorOf = (heading) =>
  textOf(heading)
    .toLowerCase()
    .replace(/[^\p{L}\p{N} _-]/gu, '')
    .replaceAll(' ', '-');

function readPage(path) {
  const source = readFileSync(path, 'utf8');
  const nodes = nodesOf(unified().use(remarkParse).parse(source));
  const all = (...types) => nodes.filter(({ type }) => types.includes(type));
  const placeOf = ({ position }) => ({ page: path, at: `${path}:${position.start.line}` });
  const lines = source.split('\n');
  return {
    path,
    anchors: all('heading').map(anchorOf),
    links: all('link', 'image').map((node) => ({ ...placeOf(node), url: node.url })),
    examples: all('code').map((node) => ({ ...placeOf(node), language: node.lang, text: `${node.value}\n` })),
    spans: all('inlineCode').map((node) => ({
      ...placeOf(node),
      text: node.value.replaceAll('\\|', '|').replace(/\s+/g, ' '),
      column: columnSpans(lines, node.position.start),
    })),
  };
}

/** For a place in a table's body, the code spans in the heading of its column. */
function columnSpans(lines, { line, column }) {
  const cellsOf = (row) => row.split(/(?<!\\)\|/);
  const top = lines.slice(0, line).findLastIndex((each) => !each.startsWith('|')) + 1;
  if (line - 1 <= top) return [];
  const heading = cellsOf(lines[top])[cellsOf(lines[line - 1].slice(0, column - 1)).length - 1] ?? '';
  return [...heading.matchAll(/`([^`]+?)(?: …)?`/g)].map(([, span]) => span);
}

const manual = readdirSync('docs', { recursive: true }).flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []));

export const pages = ['README.md', 'CONTRIBUTING.md', ...manual].map(readPage);
export const [examples, spans, links] = ['examples', 'spans', 'links'].map((part) =>
  pages.flatMap((page) => page[part]),
);

/** The code spans that start with `program`, and with it put before them, those in a column that it heads. */
export function callsOf(program) {
  const starts = (text) => text === program || text.startsWith(`${program} `);
  return spans.flatMap(({ text, column, ...place }) => {
    const whole = text.replace(/^(?:\w+=\S+ )+/, '');
    const heading = column.find(starts);
    if (starts(whole)) return { ...place, text: whole };
    return heading ? { ...place, text: `${heading} ${text}` } : [];
  });
}
