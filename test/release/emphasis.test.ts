import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parsePassage } from '../../src/release/changelog/markdown/passages.ts';
import { escapeTitle } from '../../src/release/changelog/title.ts';
import { asSlackText, escapeAllButLinks } from '../../src/release/slack-text.ts';
import { styles } from '../../src/release/style.ts';
import { renderMarkdown } from '../../src/release/workloads/mustache.ts';
import { pull, update } from './changelog/support.ts';

const inlineOf = (markdown) => parsePassage(markdown).children[0].children;
const titles = fc.string({ unit: fc.constantFrom(...'**__a é.\\'), minLength: 1 }).filter((each) => each.trim());

test.each([
  ['Fix __init__ and *all* of a*b', 'Fix \\_\\_init\\_\\_ and \\*all\\* of a\\*b'],
  ['Drop ~~old~~ `*code*`', 'Drop \\~\\~old\\~\\~ `*code*`'],
  ['Keep snake_case_name, *.rb, 2 * 3 and ~1.0 to ~2.0', 'Keep snake_case_name, *.rb, 2 * 3 and ~1.0 to ~2.0'],
])('%j is written as %j, but not under compat: chef', (title, written) => {
  expect(escapeTitle(title, styles.default)).toBe(written);
  expect(escapeTitle(title, styles.chef)).toBe(title);
});

test('a Markdown parser reads any title as it was typed', () => {
  const isText = fc.property(titles, (title) => {
    expect(inlineOf(`( ${escapeTitle(title, styles.default)} )`)).toMatchObject([{ value: `( ${title.trim()} )` }]);
    expect(inlineOf(renderMarkdown('( {{title}} )', { title }))).toMatchObject([{ type: 'text' }]);
  });
  fc.assert(isText, { seed: 1, numRuns: 400 });
});

test('a scope is bold, and what people wrote is not', () => {
  const text = '# Changelog\n\n## 1.0.0 (2024-01-01)\n\n### Features\n\n* **a:** b\n';
  expect(update(text, '1.1.0', [pull(1, 'feat(*): add *all*')])).toContain('* **\\*:** add \\*all\\* (');
});

test("a template's own emphasis stands, and a title in its code has no backslashes", () => {
  const template = '**{{title}}** `{{title}}`\n```\n{{title}}\n```\n';
  expect(renderMarkdown(template, { title: 'a _b_' })).toBe('**a \\_b\\_** `a _b_`\n```\na _b_\n```\n');
});

test.each([
  ['Fix *all* _of_ ~it~ <now>', 'Fix |*|all|*| |_|of|_| |~|it|~| &lt;now&gt;'],
  ['snake_case_name *.rb `*code*` https://kiln.test/_a_', 'snake_case_name *.rb `*code*` https://kiln.test/_a_'],
  ['a`\n*b*\nc`\n```\n*d*\n```', 'a`\n|*|b|*|\nc`\n```\n*d*\n```'],
  ['*`code`*', '|*|`code`|*|'],
])('Slack is given %j as %j, with a soft hyphen for each bar', (title, written) => {
  expect(asSlackText(title)).toBe(written.replaceAll('|', '\u00ad'));
});

test("a script's emphasis in Slack stands, and that of a title in its message does not", () => {
  expect(escapeAllButLinks('*Merged* a _b_', ['a _b_', ''])).toBe('*Merged* a \u00ad_\u00adb\u00ad_\u00ad');
});
