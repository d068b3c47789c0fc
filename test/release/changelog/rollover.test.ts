import { describe, expect, test } from 'vitest';
import {
  changelog,
  chef,
  heading,
  item,
  latest,
  lines,
  MERGED,
  promote,
  rollup,
  stable,
  tryPromote,
} from './support.ts';

const HEADER = '### Changes not yet released to stable';
const newest = latest('1.2.0', heading('1.2.0'), '', MERGED, item(2));
const items = [item(2, '1.2.0'), item(1, '1.1.0')];
const pending = (...body) => rollup('since=1.0.0', HEADER, '', MERGED, body);
const old = lines(heading('1.0.0'), '', '- Old');

test('the old stable release moves below its block', () => {
  expect(promote(changelog(newest, pending(items), stable(old), 'History.'), '1.2.0')).toBe(
    changelog(latest(), rollup('since=1.2.0'), stable(heading('1.2.0'), '', MERGED, item(2), item(1)), old, 'History.'),
  );
});

test('the chef style reverses the items and leaves the rollup bare', () => {
  expect(promote(changelog(newest, pending(items), stable()), '1.2.0', chef)).toBe(
    `${changelog(latest(), rollup(), stable(heading('1.2.0'), '', MERGED, item(1), item(2)))}\n`,
  );
});

test('a version is written as given and compared as a version', () => {
  expect(promote(changelog(newest, pending(items), stable()), '1.1')).toContain(
    stable(heading('1.1'), '', MERGED, item(1)),
  );
});

test('a missing stable block is made below the rollup', () => {
  expect(promote(changelog(pending(item(1, '1.1.0')), 'History.'), '1.1.0')).toBe(
    changelog(rollup('since=1.1.0', HEADER), stable(heading('1.1.0'), '', MERGED, item(1)), 'History.'),
  );
});

test('higher and unreleased items outlast a promotion of the latest version', () => {
  const later = [item(4, 'unreleased'), item(3, '2.0.0')];
  expect(promote(changelog(newest, pending(later, items), stable()), '1.2.0')).toContain(
    `${latest()}\n\n${rollup('since=1.2.0', HEADER, '', MERGED, later)}`,
  );
});

describe('hand edits', () => {
  test('categories come in configured order, then those added by hand, each once', () => {
    const body = [item(2, '1.2.0'), '#### Docs', '- d', '#### Bug Fixes', '- b', '#### Empty', MERGED, '- m'];
    expect(promote(changelog(newest, pending(body), stable()), '1.2.0')).toContain(
      stable(heading('1.2.0'), '', '#### Bug Fixes', '- b', '', '#### Docs', '- d', '', MERGED, item(2), '- m'),
    );
  });

  test('an item takes along what is written under it, and a mark on the next line counts', () => {
    const notes = ['  - Detail', '', '  ```', '  # sample', '  ```'];
    const text = changelog(newest, pending(item(2, '1.2.0'), item(1), '<!-- 1.1.0-->', notes), stable());
    expect(promote(text, '1.1.0')).toContain(stable(heading('1.1.0'), '', MERGED, item(1), notes));
  });

  test('unmarked text waits for the latest version', () => {
    const notes = ['- Unmarked <!-- todo -->', '', '```', '## 0.1', '- sample', '```'];
    const earlier = promote(changelog(newest, pending(items, notes, '', '### Aside'), stable()), '1.1.0');
    expect(earlier).toContain(stable(heading('1.1.0'), '', MERGED, item(1)));
    expect(promote(earlier, '1.2.0')).toContain(stable(heading('1.2.0'), '', '### Aside', '', MERGED, item(2), notes));
  });

  test('an item that only the latest release holds is released too', () => {
    expect(promote(changelog(newest, rollup(), stable()), '1.2.0')).toContain(
      stable(heading('1.2.0'), '', MERGED, item(2)),
    );
  });

  test('a rollup that encloses past releases is refused', () => {
    expect(() => promote(changelog(pending(items, old), stable()), '1.2.0')).toThrow(
      /^NEWS.md:9: the release_rollup block holds a release heading\. Move/,
    );
  });

  test('an unclosed stable block is refused, and an unclosed latest release only if it must be emptied', () => {
    const unclosedStable = changelog(pending(items), '<!-- latest_stable_release -->');
    expect(() => promote(unclosedStable, '1.1.0')).toThrow('the latest_stable_release block is not closed');
    const unclosedLatest = changelog('<!-- latest_release 1.2.0 -->', pending(items), stable());
    expect(() => promote(unclosedLatest, '1.2.0')).toThrow('the latest_release block is not closed');
    expect(promote(unclosedLatest, '1.1.0')).toContain(heading('1.1.0'));
  });
});

describe('skips', () => {
  const text = changelog(newest, pending(items), stable(old), heading('0.9.0'));

  test.each([
    ['nightly', '"nightly" is not a version.'],
    ['1.0', '1.0 is already the stable release in NEWS.md.'],
    ['0.9.0', '0.9.0 already has its release in NEWS.md.'],
  ])('%s, in both styles', (version, reason) => {
    expect(tryPromote(text, version)).toEqual({ changed: false, reason });
    expect(tryPromote(text, version, chef)).toEqual({ changed: false, reason });
  });

  test('an older version with no items, which only the chef style records', () => {
    expect(tryPromote(text, '0.9.5').reason).toBe('0.9.5 is older than the stable release, 1.0.0.');
    expect(promote(text, '0.9.5', chef)).toContain(stable(heading('0.9.5')));
  });

  test('but not an older version that has items', () => {
    expect(promote(changelog(pending(items), stable(heading('9.0.0'))), '1.1.0')).toContain(
      stable(heading('1.1.0'), '', MERGED, item(1)),
    );
  });

  test('a changelog in basic mode', () => {
    expect(tryPromote(changelog(newest), '1.2.0')).toEqual({
      changed: false,
      reason: 'NEWS.md has no release_rollup block.',
    });
  });
});
