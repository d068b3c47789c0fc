import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { hasMarkers, notesFor, releaseNotes, updateChangelog } from '../../../src/release/changelog/index.ts';
import { parsePassage } from '../../../src/release/changelog/markdown/passages.ts';
import {
  changelog,
  commitOf,
  count,
  date,
  latest,
  lines,
  promote,
  pull,
  repositoryUrl,
  rollup,
  settings,
  stable,
} from './support.ts';

const own = { ...settings, name: '@acme/ui', tagFormat: '@acme/ui@{{version}}', readsChangesets: true };
const changeset = (text, level = 'patch') => pull(12, text.split('\n')[0], { text, level });
const dependencies = [{ name: '@acme/util', version: '2.0.0' }];
const ID = commitOf(12).slice(0, 7);
const SOURCE = `[#12](${repositoryUrl}/pull/12) [\`${ID}\`](${repositoryUrl}/commit/${commitOf(12)}) Thanks [@contributor](https://git.test/contributor)!`;
const BARE = `# @acme/ui\n\n## 1.1.0\n\n### Minor Changes\n\n- 0123abc: Old.\n`;
const MARKED = changelog(latest(), rollup(), stable());

const attempt = (text, changes, more = {}, overrides = {}) =>
  updateChangelog(
    text,
    { changes, version: '1.2.0', previous: '1.1.0', versioned: true, date, ...more },
    { ...own, ...overrides },
  );
const release = (...args) => attempt(...args).text;
const itemOf = (text) =>
  release(BARE, [changeset(text)])
    .split('### Patch Changes\n\n')[1]
    .split('\n\n## 1.1.0')[0];

describe('changesets in a changelog', () => {
  it('start a file in their own format, each whole and as an item of its own', () => {
    const changes = [
      changeset('Fix one.'),
      changeset('Fix two,\nwrapped.\n\n- A list\n\n```sh\n# <b>\n```'),
      changeset('Add.', 'minor'),
    ];
    expect(release('# @acme/ui\n', changes, { dependencies })).toBe(
      lines(
        ['# @acme/ui', '', '## 1.2.0', '', '### Minor Changes', '', `- ${SOURCE} - Add.`, '', '### Patch Changes', ''],
        [`- ${SOURCE} - Fix two,`, '  wrapped.', '', '  - A list', '', '  ```sh', '  # <b>', '  ```', ''],
        [`- ${SOURCE} - Fix one.`, '- Updated dependencies', '  - @acme/util@2.0.0', ''],
      ),
    );
  });

  it.each([
    ['Words.\n## 9.0.0 ##\nMore\n===', 'Words.\n  **9.0.0**\n  More'],
    ['See [this][1].\n\n[1]: https://x.test', 'See [this](https://x.test).'],
    ['Fix <Button> and `<Link>`, see <https://x.test>', 'Fix &lt;Button> and `<Link>`, see <https://x.test>'],
    ['Press <kbd>A</kbd><br> <!-- why -->', 'Press <kbd>A</kbd><br> <!-- why -->'],
    ['Words </li></ul> <!-- open', 'Words &lt;/li>&lt;/ul> &lt;!-- open'],
    ['\u001b[32mPasted\u001b[0m\0', 'Pasted'],
    ['Open\n````js\n```', 'Open\n  ````js\n  ```\n  ````'],
  ])('keep %j to itself', (text, item) => {
    expect(itemOf(text)).toBe(`- ${ID}: ${item}`);
  });

  it('put a text that starts with a list below the source', () => {
    expect(itemOf('- One\n- Two')).toBe(`- ${ID}\n\n  - One\n  - Two`);
  });

  it('never leave their item, whatever they say', () => {
    const pieces = [
      '```',
      '~~~',
      '## 9.9.9',
      '===',
      '---',
      '- a',
      '1. b',
      '> c',
      '<!--',
      '-->',
      '<pre>',
      '<!-- release_rollup -->',
    ];
    const piece = fc.constantFrom(...pieces, '[x]: y', 'word', '`', ' ', '\t', '\n', '\n', '\n\n', '\r');
    const texts = fc.array(piece, { maxLength: 12 }).map((parts) => parts.join(''));
    const shape = (text) =>
      parsePassage(text).children.map(({ type, children }) => (type === 'list' ? children.length : type));
    const property = fc.property(texts, (text) => {
      const changes = [changeset('Below.'), changeset(text)];
      const edited = release(BARE, changes);
      expect(shape(edited)).toEqual(['heading', 'heading', 'heading', 2, 'heading', 'heading', 1]);
      expect(hasMarkers(edited)).toBe(false);
      expect(attempt(edited, changes).changed).toBe(false);
      expect(count(promote(release(MARKED, changes), '1.2.0', own), 'Below.')).toBe(1);
    });
    fc.assert(property, { numRuns: 300, seed: 1 });
  });

  it.each([['# @acme/ui\n'], [MARKED]])('are listed once, though their pull request has an older item', (text) => {
    const first = release(text, [changeset('First.')], { version: '1.1.0' });
    const second = release(first, [changeset('Second.')], { dependencies });
    expect(releaseNotes(second, { version: '1.2.0', date, final: false, longest: 9000, url: '' }, own)).toContain(
      'Second.',
    );
    expect(attempt(second, [changeset('Second.')], { dependencies }).changed).toBe(false);
  });

  it.each([
    [
      'conventional-changelog',
      '### Dependencies\n\n* Updated dependencies\n  * `@acme/util` to 2.0.0',
      '### Features\n\n* Add a b. ([#12]',
    ],
    [
      'keep-a-changelog',
      '### Changed\n\n- Updated dependencies\n  - `@acme/util` to 2.0.0',
      '### Added\n\n- Add a b. ([#12]',
    ],
  ])('take the manner of %s', (format, updated, added) => {
    const text = release('', [changeset('Add a\nb.', 'minor')], { dependencies }, { format });
    for (const part of [updated, added, '/compare/@acme/ui@1.1.0...@acme/ui@1.2.0']) expect(text).toContain(part);
    expect(release('', [], { dependencies }, { format, isUntagged: true })).not.toContain(repositoryUrl);
  });

  it('take their dependencies through a rollover, with or without a tag to link', () => {
    const untagged = { ...own, isUntagged: true };
    const below =
      '(2031-03-04)\n\n#### Dependencies\n- Updated dependencies\n  - `@acme/util` to 2.0.0\n<!-- latest_stable';
    expect(promote(release(MARKED, [], { dependencies }), '1.2.0', own)).toContain(`/tree/@acme/ui@1.2.0) ${below}`);
    expect(promote(release(MARKED, [], { dependencies }, untagged), '1.2.0', untagged)).toContain(`## 1.2.0 ${below}`);
  });

  it('make notes without a changelog', () => {
    expect(notesFor([], { version: '1.2.0', dependencies, longest: 900, url: '' }, own)).toBe(
      '### Patch Changes\n\n- Updated dependencies\n  - @acme/util@2.0.0',
    );
  });

  it('stay below a title that looks like a version', () => {
    expect(release('# v8\n', [], { dependencies }, { name: 'v8' })).toMatch(/^# v8\n\n## 1\.2\.0\n/);
  });
});
