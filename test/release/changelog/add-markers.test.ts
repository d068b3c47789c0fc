import { expect, test } from 'vitest';
import { addMarkers } from '../../../src/release/changelog/index.ts';
import { latest, merge, rollup, stable } from './support.ts';

const BLOCKS = `${latest()}\n\n${rollup()}\n\n${stable()}\n`;

test.each([
  ['', '§'],
  ['# Log', '# Log\n\n§'],
  ['# Log\n\nRules:\n- One\n\n## [Unreleased]\n', '# Log\n\nRules:\n- One\n\n§\n## [Unreleased]\n'],
  ['# [1.1.0](link)\n\n* New\n', '§\n# [1.1.0](link)\n\n* New\n'],
  ['Log\n===\n\n1.0\n---\n', 'Log\n===\n\n§\n1.0\n---\n'],
  ['---\ntitle: Log\n---\n# Log\n- Old', '---\ntitle: Log\n---\n# Log\n\n§\n- Old'],
  ['# Log\n<!--\n## 0.0.0\n-->\n## 1.0\n', '# Log\n<!--\n## 0.0.0\n-->\n\n§\n## 1.0\n'],
  ['# Log\n```\n## 1.0\n<!-- latest_release -->\n```\n', '# Log\n```\n## 1.0\n<!-- latest_release -->\n```\n\n§'],
  ['```\nNever closed\n', '§\n```\nNever closed\n'],
  [`# Log\n\n${rollup()}\n`, '# Log\n\n§'],
])('%j gets its markers as %j, once', (before, after) => {
  const marked = addMarkers(before);
  expect(marked).toBe(after.replace('§', BLOCKS));
  expect(addMarkers(marked)).toBe(marked);
  expect(merge(marked, 1, '2.0.0')).toContain('<!-- 2.0.0 -->');
});
