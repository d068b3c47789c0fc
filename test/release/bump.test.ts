import { expect, test } from 'vitest';
import { LastingFault } from '../../src/lib/faults.ts';
import { styles } from '../../src/release/style.ts';
import { chooseBump, nextVersion, readVersionFile, writeVersionFile } from '../../src/release/versions/bump.ts';

const settings = { majorLabels: ['Breaking'], minorLabels: ['Feature'], readsTitles: true };
const merged = (title, labels = [], description = '', number = 1) => ({ number, title, labels, description });

test.each([
  [['docs'], { level: 'patch' }],
  [['docs', 'FEATURE'], { level: 'minor', cause: 'the label "FEATURE"' }],
  [['feature', 'breaking'], { level: 'major', cause: 'the label "breaking"' }],
])('labels %j choose %j, and titles count only when asked to', (labels, bump) => {
  expect(chooseBump([merged('feat!: Go', labels)], { ...settings, readsTitles: false })).toEqual(bump);
});

test.each([
  ['feat: Add it', '', 'minor'],
  ['Feat(api, cli): Add it', '', 'minor'],
  ['fix: Fix it', '', 'patch'],
  ['fix!: Fix it', '', 'major'],
  ['refactor(core)!: Drop it', '', 'major'],
  ['fix: Fix it', 'Why.\r\n\r\nBREAKING CHANGE: it is gone', 'major'],
  ['fix: Fix it', 'BREAKING-CHANGE: it is gone', 'major'],
  ['fix: Fix it', 'This is no BREAKING CHANGE: all stays', 'patch'],
  ['fix: Fix it', '<!--\nBREAKING CHANGE: say what\n-->', 'patch'],
  ['chore: Update a library', '<details>\nBREAKING CHANGE: theirs\n</details>', 'patch'],
  ['Revert "feat!: Add it"', '', 'patch'],
  ['features: List them', '', 'patch'],
])('the title %j with the description %j is a %s', (title, description, level) => {
  expect(chooseBump([merged(title, [], description)], settings).level).toBe(level);
});

test("a label wins over its own pull request's title, and the highest of several wins", () => {
  const labelled = merged('feat!: Go', ['feature']);
  expect(chooseBump([labelled], settings)).toEqual({ level: 'minor', cause: 'the label "feature"' });
  expect(chooseBump([labelled, merged('fix!: Go', [], '', 2), merged('Go')], settings)).toEqual({
    level: 'major',
    cause: '"fix!:" in the title of #2',
  });
});

test.each([
  ['1.2.9', 'patch', '1.2.10'],
  ['1.2.9', 'minor', '1.3.0'],
  ['1.2.9', 'major', '2.0.0'],
  ['1.2.0-rc.1', 'patch', '1.2.0-rc.2'],
  ['1.2.0-rc.1', 'minor', '1.3.0'],
  ['1.2.0-rc.1', 'major', '2.0.0'],
  ['1.2.0.beta.9', 'patch', '1.2.0.beta.10'],
  ['1.2.0-rc1', 'patch', '1.2.0-rc2'],
  ['1.2.0-rc9', 'patch', '1.2.0-rc9.1'],
  ['1.2.0-dev', 'patch', '1.2.0-dev.1'],
  ['1.2.0-SNAPSHOT', 'patch', '1.2.0'],
  ['1.2.3.4', 'patch', '1.2.3.5'],
  ['1.2', 'patch', '1.2.1'],
  ['1.2.3+77', 'patch', '1.2.4'],
  ['1.2.3-rc.1+77', 'patch', '1.2.3-rc.2'],
  ['1.2.3-4-gdeadbee', 'patch', '1.2.4'],
  ['1.2.9007199254740992', 'patch', '1.2.9007199254740993'],
])('%s, bumped by a %s, is %s', (current, level, next) => {
  expect(nextVersion(current, level)).toBe(next);
});

test.each([
  ['', /Cannot bump "": it is not a version\. Put one/],
  ['soon', /Cannot bump "soon": it is not a version/],
  ['1.2.3.pre.alpha', /no number to count up\. Set the next version/],
])('refuses to bump %j', (current, message) => {
  expect(() => nextVersion(current, 'patch')).toThrow(LastingFault);
  expect(() => nextVersion(current, 'patch')).toThrow(message);
});

test.each([
  [' 1.2.3\r\n', '1.2.3'],
  ['v1.2.3\n', '1.2.3'],
  ['vintage', 'vintage'],
])('reads %j as %s', (text, version) => {
  expect(readVersionFile(text)).toBe(version);
});

test.each([
  ['1.0.0', 'default', '1.0.1'],
  ['1.0.0\n', 'default', '1.0.1\n'],
  ['v1.0.0\r\n', 'default', 'v1.0.1\r\n'],
  ['v1.0.0\n', 'chef', 'v1.0.1'],
])('rewrites %j in the %s style as %j', (previous, style, text) => {
  expect(writeVersionFile(previous, '1.0.1', styles[style])).toBe(text);
});

test("Maven's two-part snapshot leads to the release that it is named after", () => {
  expect([nextVersion('1.4-SNAPSHOT', 'patch'), nextVersion('1.4-SNAPSHOT', 'minor')]).toEqual(['1.4.0', '1.5.0']);
});
