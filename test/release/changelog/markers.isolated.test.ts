import fc from 'fast-check';
import remarkParse from 'remark-parse';
import { unified } from 'unified';
import { describe, expect, test, vi } from 'vitest';
import { Markdown } from '../../../src/release/changelog/markdown/markdown.ts';
import { changelog, heading, item, latest, lines, MERGED, merge, promote, rollup, stable } from './support.ts';

const parsed = vi.hoisted(() => ({ characters: 0 }));

vi.mock('../../../src/release/changelog/markdown/passages.ts', async (importOriginal) => {
  const passages = await importOriginal();
  return {
    ...passages,
    parsePassage(passage) {
      parsed.characters += passage.length;
      return passages.parsePassage(passage);
    },
  };
});

const first = latest('1.0.1', heading('1.0.1'), '', MERGED, item(1));

test.each([
  ['a fence', lines('```md', latest(), '', rollup(), '```')],
  ['a longer fence around a shorter', lines('~~~~', '~~~', latest(), '~~~~')],
  ['an indented fence', lines('  ```', latest(), '  ```')],
  ['a fence in a list item', lines('1. Add:', '   ```', '   <!-- latest_release -->', '   ```')],
  ['a fence in a quotation', lines('> ```', '> <!-- latest_release -->')],
  ['indented code', '    <!-- latest_release -->'],
  ['a code span', 'Keep `<!-- latest_release -->` and ``a\nb <!-- release_rollup -->`` in place.'],
  ['an escape', '\\<!-- latest_release -->'],
  ['a longer comment', '<!-- latest_release is kept by a bot -->\n<!-- latest_releases -->'],
])('a marker in %s is text', (_, example) => {
  expect(merge(changelog(example, latest()), 1, '1.0.1')).toBe(changelog(example, first));
});

test.each([
  ['indented', '  '],
  ['after stray text', 'oops '],
  ['in an HTML element', '<div>\n'],
  ['after a fence that its list item ends', '- ```\n  code\n'],
  ['after backticks in a comment', '<!--\n```\n-->\n'],
])('a marker counts %s', (_, before) => {
  expect(merge(changelog(`${before}<!-- latest_release 0.1-->\n<!-- latest_release-->`), 1, '1.0.1')).toBe(
    changelog(before + first),
  );
});

test('a third marker is a stray', () => {
  const rest = lines('Old.', '<!-- latest_release -->');
  expect(merge(changelog(latest(), rest), 1, '1.0.1')).toBe(changelog(first, rest));
});

test('reading by passage agrees with a parse of the whole document', () => {
  const prefix = fc.constantFrom('', '', '', ' ', '  ', '   ', '    ', '\t', '- ', '> ', '1. ', '# ', 'a ', 'a ` ');
  const content = fc.constantFrom('', '', 'a', '<!-- m -->', '<!-- m --> `', '```', '````', '~~~', '``` a`');
  const document = fc.array(fc.tuple(prefix, content), { maxLength: 12, size: 'max' });
  const htmlOf = (node) => (node.type === 'html' ? [node.position] : (node.children ?? []).flatMap(htmlOf));
  const agreement = fc.property(document, (parts) => {
    const text = lines(parts.map((line) => line.join('')));
    const html = htmlOf(unified().use(remarkParse).parse(text));
    const offsets = [...text.matchAll(/<!--/g)].map(({ index }) => index);
    const markdown = new Markdown(text);
    expect(offsets.filter((at) => markdown.isHtml(at))).toEqual(
      offsets.filter((at) => html.some(({ start, end }) => start.offset <= at && at < end.offset)),
    );
  });
  fc.assert(agreement, { seed: 1, numRuns: 1000 });
});

describe('remark is given under a kilobyte', () => {
  const range = (length) => Array.from({ length }, (_, index) => index + 10);
  const example = ['  ```', '  nested', '  ```', '', '```', 'top level', '```', ''];
  const history = lines(range(20_000).map((number) => [heading(`0.${number}.0`), item(number), example]));
  const long = rollup(
    '',
    '### Soon',
    '',
    MERGED,
    range(5000).map((number) => item(number, '1.0.0')),
  );
  const mentions = lines('- About `<!-- release_rollup -->`', '', '```', rollup(), '```');

  test.each([
    [
      'with all three blocks',
      () => promote(merge(changelog(latest(), rollup(), stable(), history), 1, '1.0.1'), '1.0.1'),
    ],
    ['in basic mode', () => merge(changelog(latest(), history), 1, '1.0.1')],
    ['when a marker is mentioned far down', () => merge(changelog(latest(), history, mentions), 1, '1.0.1')],
    ['when the blocks are at the bottom', () => merge(changelog(history, latest()), 1, '1.0.1')],
    ['for a rollup of thousands', () => promote(merge(changelog(latest(), long, stable()), 1, '1.0.1'), '1.0.1')],
  ])('%s', (_, edit) => {
    parsed.characters = 0;
    const text = edit();
    expect(text.length).toBeGreaterThan(400_000);
    expect(text.includes(item(1))).toBe(true);
    expect(parsed.characters).toBeLessThan(1000);
  });

  test('and is asked about a marker that is not at the margin', () => {
    parsed.characters = 0;
    merge(changelog(mentions, latest(), history), 1, '1.0.1');
    expect(parsed.characters).toBeGreaterThan(0);
    expect(parsed.characters).toBeLessThan(1000);
  });
});
