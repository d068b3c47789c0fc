// Real commits in which Chef's hosted bot damaged a changelog.
import { describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { rolloverChangelog, updateChangelog } from '../../../src/release/changelog/index.ts';
import { styles } from '../../../src/release/style.ts';
import { nextVersion, readVersionFile } from '../../../src/release/versions/bump.ts';
import { corpusLines, hasCorpus } from '../../support/corpus.ts';
import { count, findListing } from './support.ts';

const cases = corpusLines('replay/defects.jsonl');

function replay(real, style) {
  const { github, changelog } = parse(real.config);
  const settings = {
    file: 'CHANGELOG.md',
    style,
    repositoryUrl: `https://github.com/${real.repo}`,
    tagFormat: github?.version_tag_format ?? '{{version}}',
    rollupHeader: changelog?.rollup_header,
    categories: changelog?.categories?.flatMap(Object.entries).map(([label, heading]) => ({ label, heading })),
  };
  const [before, date, pullRequest] = [real.before['CHANGELOG.md'], new Date(real.date), real.pull_request];
  const version = real.promotable ?? nextVersion(readVersionFile(real.before.VERSION), 'patch');
  const edit = () =>
    pullRequest
      ? updateChangelog(before, { changes: [pullRequest], version, versioned: true, date }, settings)
      : rolloverChangelog(before, { version, date }, settings);
  return { before, edit, settings, version, pullRequest };
}

const body = (text, name) => text.split(new RegExp(`<!-- ${name}[^>]*>`))[1];
const itemsIn = (text) => text.match(/^[-*] .*/gm) ?? [];

function keepsUnmarkedItems({ before, edit }) {
  const unmarked = itemsIn(body(before, 'release_rollup')).filter((line) => !line.endsWith('-->'));
  const { text } = edit();
  const kept = body(text, 'release_rollup') + body(text, 'latest_stable_release');
  expect(unmarked).not.toEqual([]);
  for (const line of unmarked) expect(count(kept, line), line).toBe(1);
}

function leavesHigherItem({ before, edit }) {
  const items = itemsIn(body(before, 'release_rollup'));
  const { text } = edit();
  expect(itemsIn(body(text, 'release_rollup'))).toEqual([items.find((line) => line.endsWith('<!-- 16.0.0 -->'))]);
  expect(itemsIn(body(text, 'latest_stable_release'))).toHaveLength(items.length - 1);
}

function refuses({ edit }) {
  expect(edit).toThrow(/^CHANGELOG.md:\d+: the release_rollup block holds a release heading/);
}

function movesReleaseDown({ before, edit, version }) {
  const { text } = edit();
  expect(text).toContain(`<!-- latest_release -->\n\n${body(before, 'latest_release').trim()}\n\n## `);
  expect(body(text, 'latest_release')).toContain(`## [v${version}]`);
}

function addsItemOnce({ edit, pullRequest }) {
  const rollup = body(edit().text, 'release_rollup');
  expect(count(rollup, `[#${pullRequest.number}]`)).toBe(1);
  expect(/^#### Merged Pull Requests\n(.*)/m.exec(rollup)[1]).toContain(`[#${pullRequest.number}]`);
}

function changesNothing({ edit }) {
  expect(edit().changed).toBe(false);
}

function knowsItIsReleased({ before, edit, pullRequest, settings }) {
  expect(findListing(before, pullRequest.number, settings)).toEqual({ version: '1.0.1' });
  expect(edit().changed).toBe(false);
}

function writesOneLine({ edit, pullRequest }) {
  expect(edit().text).toContain(`\n- ${pullRequest.title.replace('\n', ' ')} [#${pullRequest.number}]`);
}

function startsFromOwnStable({ edit }) {
  expect(edit().text).toContain('<!-- release_rollup since=5.6.23 -->');
}

/** Each check, with the commits that it is for. */
const checks = new Map([
  [keepsUnmarkedItems, ['507fb24435', '77bb446218', '6b5371253f', '4df568953f', '2aa6325211', '035cc8392b']],
  [leavesHigherItem, ['54b633ed0e']],
  [refuses, ['b3d7f9b6dd']],
  [movesReleaseDown, ['77a677639b', '828e9a3f71']],
  [addsItemOnce, ['b93344ab21', 'dc4a5f1eb8', '9a0c36050a']],
  [changesNothing, ['56f7383371', 'cdb81a32f8', '1a682539a7', '0c758a0557', '6be5faa172', '46e5236b6d']],
  [knowsItIsReleased, ['7a7ccc2aad']],
  [writesOneLine, ['a2152356c3']],
  [startsFromOwnStable, ['fcbcd0e4c8']],
]);
const table = [...checks].flatMap(([check, commits]) => commits.map((commit) => [commit, check.name, check]));

describe.skipIf(!hasCorpus)('known defects', () => {
  test('each has a check', () => {
    expect(table.map(([commit]) => commit).sort()).toEqual(cases.map(({ id }) => id.split('+').at(-1)).sort());
  });

  describe.each(Object.entries(styles))('in the %s style', (_, style) => {
    test.each(table)('%s: %s', (commit, _name, check) => {
      check(
        replay(
          cases.find(({ id }) => id.endsWith(commit)),
          style,
        ),
      );
    });
  });
});
