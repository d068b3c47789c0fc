import { expect, test } from 'vitest';
import { tagName, versionInTag } from '../../src/release/versions/tag.ts';

test.each([
  ['{{version}}', '1.2.3', '1.2.3'],
  ['v{{ version }}', '1.2.3', 'v1.2.3'],
  ['cli/{{version}}-final', '1.2.3-rc.1', 'cli/1.2.3-rc.1-final'],
  ['{{version}}/app-{{version}}', '1.2', '1.2/app-1.2'],
  ['v{{version}}', '$&', 'v$&'],
])('%s names %s as %s, and back', (format, version, tag) => {
  expect(tagName(format, version)).toBe(tag);
  expect(versionInTag(format, tag)).toBe(version);
});

test.each([
  ['v{{version}}', '1.2.3'],
  ['v{{version}}', 'v'],
  ['a.{{version}}', 'ab1.2.3'],
  ['{{version}}-final', '1.2.3-draft'],
  ['fixed', 'fixed'],
])('%s does not make %s', (format, tag) => {
  expect(versionInTag(format, tag)).toBeUndefined();
});
