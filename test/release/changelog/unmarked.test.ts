import { describe, expect, test } from 'vitest';
import { changesBetween } from '../../../src/release/changelog/between.ts';
import { notesFor, releaseNotes } from '../../../src/release/changelog/index.ts';
import {
  bare,
  chef,
  commitLink,
  date,
  findListing,
  lines,
  pull,
  settings,
  tryPromote,
  tryUpdate,
  update,
  repositoryUrl as url,
} from './support.ts';

const by = (number) => `([#${number}](${url}/pull/${number})) ([contributor](https://git.test/contributor))`;
const compare = (from, to) => `${url}/compare/v${from}...v${to}`;
const notes = (text, version, more = {}) =>
  releaseNotes(text, { version, date, final: false, longest: 9999, url: 'U', ...more }, settings);
const changes = [pull(1, 'fix(cli): Quote paths'), pull(2, 'feat: Add glaze', { level: 'minor' })];
const breaking = pull(3, 'feat(api)!: Drop v1', { level: 'major', breaking: 'Use v2.\n\nIt is faster.' });

describe('Keep a Changelog', () => {
  const top = ['---', 'title: Log', '---', '# Changelog', '', 'About.', '', '- A rule', '', '## [Unreleased]', ''];
  const old = ['## [1.0.0] - 2030-01-01', '', '### Added', '', '- Firing [#9]', ''];
  const oldLinks = [`[1.0.0]: ${url}/releases/tag/v1.0.0`, '[#9]: https://issues.test/9', ''];
  const file = lines(
    top,
    '### Added',
    '',
    '### Fixed',
    '',
    '- By hand',
    '  and wrapped',
    '',
    old,
    `[unreleased]: ${url}/compare/v1.0.0...main`,
    oldLinks,
  );
  const section = [
    '### Added',
    '',
    `- Add glaze ${by(2)}`,
    '',
    '### Fixed',
    '',
    `- **cli:** Quote paths ${by(1)}`,
    '- By hand',
    '  and wrapped',
  ];
  const released = lines(
    top,
    '## [1.1.0] - 2031-03-04',
    '',
    section,
    '',
    old,
    `[unreleased]: ${url}/compare/v1.1.0...main`,
    `[1.1.0]: ${compare('1.0.0', '1.1.0')}`,
    oldLinks,
  );

  test('a release takes in what was written by hand, and gets its links', () => {
    expect(update(file, '1.1.0', changes, { previous: '1.0.0' })).toBe(released);
  });

  test('a train ends in the same file', () => {
    const waiting = changes.reduce((text, change) => update(text, undefined, [change]), file);
    expect(findListing(waiting, 1, settings)).toStrictEqual({ version: undefined });
    expect(update(waiting, '1.1.0', changes, { previous: '1.0.0' })).toBe(released);
  });

  test('line ends and the lack of a last one are kept', () => {
    const dos = (text) => text.trimEnd().replaceAll('\n', '\r\n');
    expect(update(dos(file), '1.1.0', changes, { previous: '1.0.0' })).toBe(dos(released));
    expect(notes(dos(released), '1.1.0')).toBe(notes(released, '1.1.0'));
  });

  test('notes have the comparison, and their links in place of the definitions', () => {
    expect(notes(released, '1.1.0')).toBe(lines(section, '', `[Full comparison](${compare('1.0.0', '1.1.0')})`));
    expect(notes(released, '1.0.0')).toBe(lines('### Added', '', '- Firing [#9](https://issues.test/9)'));
  });

  test('a tight file stays tight, with its own bullet', () => {
    const tight = lines('## [v1.0.0] - 2030-01-01', '### Added', '+ Firing', '');
    expect(update(tight, '2.0.0', [breaking])).toBe(
      lines(
        '## [v2.0.0] - 2031-03-04',
        '### Added',
        `+ **Breaking:** **api:** Drop v1 ${by(3)}`,
        '  + Use v2.',
        '  + It is faster.',
        '',
        tight,
        `[v2.0.0]: ${url}/releases/tag/v2.0.0`,
        '',
      ),
    );
  });
});

describe('conventional-changelog', () => {
  const release = (hashes, version) => [
    `${hashes} [${version}](${compare('0.1.0', version)}) (2030-01-01)`,
    '',
    '',
    '### Bug Fixes',
    '',
    `* old ([#8](${url}/issues/8)) (${commitLink(8)}), closes [#7](${url}/issues/7)`,
    '',
  ];
  const history = (patch, minor) => lines(release(patch, '1.0.1'), release(minor, '1.0.0'));

  test.each([
    ['semantic-release', '##', '#'],
    ['standard-version', '###', '##'],
    ['release-please', '##', '##'],
  ])('has the levels of %s', (_, patch, minor) => {
    const fixed = update(history(patch, minor), '1.0.2', [bare(5, 'fix: Seal')], { previous: '1.0.1' });
    const item = `* Seal (${commitLink(5)}) (by Ada L.)`;
    expect(fixed).toBe(
      lines(
        `${patch} [1.0.2](${compare('1.0.1', '1.0.2')}) (2031-03-04)`,
        '',
        '',
        '### Bug Fixes',
        '',
        item,
        '',
        history(patch, minor),
      ),
    );
    const text = update(fixed, '1.1.0', changes);
    expect(text.split('\n')[0]).toBe(`${minor} 1.1.0 (2031-03-04)`);
    expect(notes(text, '1.0.2')).toBe(
      lines('### Bug Fixes', '', item, '', `[Full comparison](${compare('1.0.1', '1.0.2')})`),
    );
    expect(notes(text, '1.1.0')).not.toContain('Seal');
    expect([1, 7, 8].map((number) => findListing(text, number, settings)?.version)).toEqual([
      '1.1.0',
      undefined,
      '1.0.1',
    ]);
  });

  test('explains a breaking change where its tool does', () => {
    const explained = ['', `* **api:** Use v2. ${by(3)}`, '  * It is faster.'];
    const feature = ['### Features', '', `* **api:** Drop v1 ${by(3)}`];
    expect(update(history('##', '#'), '2.0.0', [breaking])).toContain(
      lines(feature, '', '', '### BREAKING CHANGES', explained),
    );
    expect(update(history('##', '##'), '2.0.0', [breaking])).toContain(
      lines('### ⚠ BREAKING CHANGES', explained, '', '', feature),
    );
  });

  test("leaves a release's anchor with it", () => {
    const old = lines('<a name="1.0.0"></a>', release('#', '1.0.0'));
    expect(update(`# Log\n\n${old}`, '1.1.0', [])).toBe(lines('# Log', '', '# 1.1.0 (2031-03-04)', '', old));
  });

  test('has an Unreleased heading only while something is under it', () => {
    const file = `# Log\n\n${history('###', '##')}`;
    const waiting = update(file, undefined, [breaking]);
    expect(waiting).toContain('# Log\n\n## Unreleased\n');
    expect(update(waiting, '2.0.0', [])).toBe(update(file, '2.0.0', [breaking]));
    expect(update(waiting, undefined, [], { withdrawn: [breaking] })).toBe(file);
  });

  test('keeps an Unreleased heading that a person wrote in brackets', () => {
    const file = `# Log\n\n## [Unreleased]\n\n* By hand\n\n${history('###', '##')}`;
    expect(update(file, '2.0.0', [breaking])).toMatch(/^# Log\n\n## \[Unreleased\]\n\n## 2\.0\.0 .*By hand/s);
  });
});

describe('changesets', () => {
  const old = lines(
    '## 1.0.0',
    '',
    '### Major Changes',
    '',
    `- [#6](${url}/pull/6) [\`abc1234\`](${url}/commit/abc1234) Thanks! - First`,
    '',
    '  ## 3.0.0',
    '',
  );
  const file = `# @acme/kiln\n\n${old}`;

  test('lists by level', () => {
    const text = update(file, '2.0.0', [...changes, breaking], { previous: '1.0.0' });
    const section = lines(
      ['### Major Changes', '', `- feat(api)!: Drop v1 ${by(3)}`, '  - Use v2.', '  - It is faster.', ''],
      ['### Minor Changes', '', `- feat: Add glaze ${by(2)}`, ''],
      ['### Patch Changes', '', `- fix(cli): Quote paths ${by(1)}`, ''],
    );
    expect(text).toBe(lines('# @acme/kiln', '', '## 2.0.0', '', section, old));
    expect(notes(text, '2.0.0')).toBe(lines(section, `[Full comparison](${compare('1.0.0', '2.0.0')})`));
    expect(findListing(text, 6, settings)).toEqual({ version: '1.0.0' });
  });

  test('a final version repeats its prereleases, and a range has each change once', () => {
    const candidate = update(file, '1.1.0-rc.1', [changes[1]]);
    const text = update(candidate, '1.1.0', [changes[0]], { earlier: [changes[1]] });
    expect(notes(text, '1.1.0')).toMatch(/Add glaze.*Quote paths.*v1\.0\.0\.\.\.v1\.1\.0\)$/s);
    expect(notes(text, '1.1.0-rc.1')).toContain('Add glaze');
    expect(changesBetween(text, { after: '1.0.0', upTo: '1.1.0' }, settings)).toEqual([
      ...['### Minor Changes', `- feat: Add glaze ${by(2)}`, '### Patch Changes', `- fix(cli): Quote paths ${by(1)}`],
    ]);
    expect(tryUpdate(text, '1.1.0', [changes[0]], { earlier: [changes[1]] }).changed).toBe(false);
  });
});

test.each([
  ['', {}, '## [1.0.0] - 2031-03-04\n\n### Fixed'],
  ['# Log', { readsTitles: true }, '# Log\n\n## 1.0.0 (2031-03-04)\n\n### Bug Fixes'],
  ['# Log\n', { format: 'changesets' }, '# Log\n\n## 1.0.0\n\n### Patch Changes'],
  ['## 0.9.0\n\n### Added\n', { format: 'conventional-changelog' }, '## 1.0.0 (2031-03-04)\n\n### Bug Fixes'],
  ['## [0.9.0] - 2030-01-01\n\n### Features\n', {}, '## [1.0.0] - 2031-03-04\n\n### Bug Fixes'],
  ['Log\n===\n\n0.9.0 (2030-01-01)\n---\n', {}, 'Log\n===\n\n## 1.0.0 (2031-03-04)\n'],
  ['# Log\n\n<!--\n## 0.0.0\n-->\n```\n## 0.1.0\n', {}, '# Log\n\n<!--\n## 0.0.0\n-->\n\n## [1.0.0] - '],
  ['# Log\n\nv0.9.0\n- Old\n', {}, '# Log\n\n## [1.0.0] - '],
])('%j with %j starts its release', (file, options, start) => {
  const text = update(file, '1.0.0', [changes[0]], options);
  expect(text.slice(0, start.length)).toBe(start);
  expect(findListing(text, 1, settings)).toEqual({ version: '1.0.0' });
});

test('a version that has its heading gets no second one', () => {
  const text = update('## 1.1.0\n\nBig news.\n\n## 1.0.0\n', '1.1.0', [changes[0]]);
  expect(text).toBe(
    lines(
      '## 1.1.0',
      '',
      'Big news.',
      '',
      '### Patch Changes',
      '',
      `- fix(cli): Quote paths ${by(1)}`,
      '',
      '## 1.0.0',
      '',
    ),
  );
});

test('a rollover is skipped, and in the chef style an update is too', () => {
  expect(tryPromote('# Log\n', '1.0.0')).toEqual({
    changed: false,
    reason: expect.stringContaining('NEWS.md has no markers'),
  });
  expect(tryUpdate('# Log', '1.0.0', changes, chef)).toEqual({
    changed: false,
    reason: 'NEWS.md has no latest_release block.',
  });
});

describe('notes with no changelog', () => {
  const footer = `[Full comparison](${compare('1.0.0', '1.1.0')})`;
  const write = (longest) =>
    notesFor(
      [...changes, pull(4, 'ci: Cache')],
      { version: '1.1.0', previous: '1.0.0', longest, url: 'U' },
      { ...settings, hidden: ['ci'] },
    );
  const features = ['### Features', '', `* Add glaze ${by(2)}`, ''];

  test('link each change, its author and the comparison', () => {
    expect(write(9999)).toBe(lines(features, '### Bug Fixes', '', `* **cli:** Quote paths ${by(1)}`, '', footer));
  });

  test('are cut between entries', () => {
    const { length } = write(9999);
    expect(write(length - 1)).toBe(lines(features, 'The rest is in [the history](U).', '', footer));
    for (let longest = 40; longest < length; longest += 1) expect(write(longest).length).toBeLessThanOrEqual(longest);
  });
});
