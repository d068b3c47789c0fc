import { expect, test } from 'vitest';
import {
  changelog,
  findListing,
  heading,
  item,
  latest,
  lines,
  links,
  MERGED,
  rollup,
  settings,
  stable,
} from './support.ts';

test.each([
  ['the latest release', latest('1.1.0', heading('1.1.0'), MERGED, item(7)), '1.1.0'],
  [
    'the unreleased changes',
    lines(latest('unreleased', '## Unreleased', item(7)), rollup('', item(7, '1.0.0'))),
    undefined,
  ],
  ['the rollup', lines(latest('1.1.0', heading('1.1.0')), rollup('', item(7, '1.0.5'))), '1.0.5'],
  ['the rollup, unreleased', rollup('', item(7, 'unreleased')), undefined],
  ['the rollup, unmarked', lines(latest('1.1.0', heading('1.1.0')), rollup('', item(7))), undefined],
  ['an old release', lines(stable(heading('1.0.0')), heading('0.9.0'), '```', '## 3.0', '```', item(7)), '0.9.0'],
  ['a CRLF file', `${heading('0.9.0')}\r\n${item(7)}\r\n`, '0.9.0'],
  ['an unclosed block', lines('<!-- release_rollup -->', item(7, '1.0.5')), '1.0.5'],
  ['other letter case', lines(heading('0.9.0'), item(7).replace('acme', 'ACME')), '0.9.0'],
])('finds an item in %s', (_, text, version) => {
  expect(findListing(changelog(text), 7, settings)).toStrictEqual({ version });
});

test.each([
  ['another number', item(77)],
  ['another repository', item(7).replace('kiln', 'forge')],
  ['a title that quotes the links', `- Revert ${links(7)} ${links(8)}`],
  ['a title that quotes the links and a mark', `- \`${links(7)} <!-- 1.0.0 -->\` ${links(8)}`],
  ['prose', `Thanks for ${links(7)}`],
  ['a fence', lines('~~~', item(7), '~~~')],
])('does not count %s', (_, text) => {
  expect(findListing(changelog(text), 7, settings)).toBeUndefined();
});
