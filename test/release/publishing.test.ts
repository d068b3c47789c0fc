import { describe, expect, test } from 'vitest';
import { distTags, isSameRelease } from '../../src/release/artifacts/packages.ts';
import { releaseNotes } from '../../src/release/changelog/index.ts';
import {
  changelog,
  chef,
  date,
  heading,
  item,
  latest,
  lines,
  MERGED,
  merge,
  rollup,
  settings,
  stable,
} from './changelog/support.ts';

test.each([
  ['1.0.0.pre.rc.1', '1.0.0-rc.1', true],
  ['1.0.0.rc1', '1.0.0-rc1', true],
  ['1.0.0.pre.2', '1.0.0-2', true],
  ['1.0.0', '1.0.0+20310304', true],
  ['1.0.0', '1.0.0-rc1', false],
  ['1.0.0.pre', '1.0.0', false],
  ['1.1.10', '1.11.0', false],
])("a package's %s is the release %s: %s", (stated, release, expected) => {
  expect(isSameRelease(stated, release)).toBe(expected);
});

test.each([
  ['1.4.2', { target: 'current', final: false }, {}, ['current']],
  ['1.4.2', {}, { latest: '1.4.1', stable: '1.4.1' }, ['stable', 'latest']],
  ['1.4.2', { backport: true }, {}, ['stable-1.4']],
  ['1.4.2', {}, { stable: '2.0.0' }, ['stable-1.4']],
  ['1.4.2', {}, { latest: '2.0.0' }, ['stable']],
  ['2.0.0-rc.1', {}, {}, ['stable']],
  ['1.4.2', { backport: true, displaced: '1.5.0' }, { stable: '1.5.0', latest: '1.5.0' }, ['stable', 'latest']],
  ['1.4.2', { backport: true, displaced: '1.5.0' }, { stable: '1.4.2', latest: '1.5.0' }, ['stable', 'latest']],
  ['1.4.2', { backport: true, displaced: '1.5.0' }, { stable: '1.5.0', latest: '2.0.0' }, ['stable']],
  ['1.4.2', { backport: true, displaced: '1.5.0' }, { stable: '2.0.0', latest: '2.0.0' }, ['stable-1.4']],
])('%s with %j, where the tags are %j, takes %j', (version, move, held, expected) => {
  const usual = { target: 'stable', final: true, backport: false };
  expect(distTags(version, { ...usual, ...move }, new Map(Object.entries(held)))).toEqual(expected);
});

describe('release notes', () => {
  const text = changelog(
    latest('1.0.3', heading('1.0.3'), '', MERGED, item(3)),
    rollup('since=1.0.0', '### Changes', '', MERGED, item(3, '1.0.3'), item(2, '1.0.2'), item(1, '1.0.1')),
    stable(
      heading('1.0.0'),
      '',
      '- One',
      '  and more',
      '',
      '#### Fixes',
      '- Two',
      '```',
      '## v0.1.0',
      '```',
      '- Three, which is longer than the words that would stand in for it',
    ),
    '## v0.9.0\n\nBy hand.',
    '## Licence',
  );
  const notes = (version, more = {}) =>
    releaseNotes(text, { version, date, final: true, longest: 9999, url: 'U', ...more }, settings);

  test('tell of all since the last final release, and of nothing later', () => {
    expect(notes('1.0.2').split('\n').toSorted()).toEqual([MERGED, item(1), item(2)]);
    expect(notes('1.0.3')).toContain(item(1));
    expect(notes('1.0.3', { final: false })).toBe(lines(MERGED, item(3)));
    expect([notes('0.9.0'), notes('0.5.0')]).toEqual(['By hand.', '']);
  });

  test("ping nobody for a title, which Chef's style leaves as it is in the changelog", () => {
    const before = changelog(latest(), rollup(), stable(heading('1.0.0'), '- Thanks to @friend'));
    const after = merge(before, 1, '1.0.1', { ...chef, title: 'Ask @acme/all about `@types/node`' });
    const notesOf = (version) =>
      releaseNotes(after, { version, date, final: false, longest: 9999, url: 'U' }, { ...settings, ...chef });
    expect(notesOf('1.0.1')).toContain('- Ask @&#8203;acme/all about `@types/node` [#1]');
    expect(notesOf('1.0.0')).toBe('- Thanks to @friend');
  });

  test('are cut between entries, and never pass the limit', () => {
    const whole = notes('1.0.0');
    const ending = '\n\nThe rest is in [the changelog](U).';
    const cuts = new Set();
    for (let longest = ending.length; longest <= whole.length; longest++) {
      const cut = notes('1.0.0', { longest });
      expect(cut.length).toBeLessThanOrEqual(longest);
      cuts.add(cut);
    }
    expect([...cuts]).toEqual([
      ending.trim(),
      `- One\n  and more${ending}`,
      whole.replace(/\n- Three.*/, ending),
      whole,
    ]);
  });
});
