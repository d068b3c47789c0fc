// The situations that Chef's changelog guide works through, which the default style follows.
import { describe, expect, test } from 'vitest';
import { changelog, heading, item, latest, lines, MERGED, merge, promote, rollup, stable } from './support.ts';

const HEADER = '### Changes not yet released to stable';
const release = (version, ...items) => lines(heading(version), '', MERGED, items);
const unreleased = (...items) => latest('unreleased', '## Unreleased', '', MERGED, items);
const released = (version, ...items) => latest(version, release(version, ...items));
const pending = (since, ...items) => rollup(`since=${since}`, HEADER, '', MERGED, items);
const older = [item(2, '2.0.2'), item(1, '2.0.1')];

describe('with a rollup', () => {
  const start = changelog(released('2.0.2', item(2)), pending('2.0.0', older), stable());
  const oneUnreleased = changelog(unreleased(item(3)), pending('2.0.0', item(3, 'unreleased'), older), stable());
  const twoUnreleased = changelog(
    unreleased(item(4), item(3)),
    pending('2.0.0', item(4, 'unreleased'), item(3, 'unreleased'), older),
    stable(),
  );
  const third = changelog(released('2.0.3', item(3)), pending('2.0.0', item(3, '2.0.3'), older), stable());

  test('a versioned change replaces the latest release and joins the rollup', () => {
    expect(merge(start, 3, '2.0.3')).toBe(third);
  });

  test('a change without a version is unreleased', () => {
    expect(merge(start, 3, '2.0.2', { versioned: false })).toBe(oneUnreleased);
  });

  test('unreleased changes gather', () => {
    expect(merge(oneUnreleased, 4, '2.0.2', { versioned: false })).toBe(twoUnreleased);
  });

  test('the next version takes them in', () => {
    expect(merge(twoUnreleased, 5, '2.0.3')).toBe(
      changelog(
        released('2.0.3', item(5), item(4), item(3)),
        pending('2.0.0', item(5, '2.0.3'), item(4, '2.0.3'), item(3, '2.0.3'), older),
        stable(),
      ),
    );
  });

  test('promoting the latest version empties the first two blocks', () => {
    expect(promote(third, '2.0.3')).toBe(
      changelog(latest(), rollup('since=2.0.3'), stable(release('2.0.3', item(3), item(2), item(1)))),
    );
  });

  test('promoting an earlier version takes only its items', () => {
    expect(promote(third, '2.0.2')).toBe(
      changelog(
        released('2.0.3', item(3)),
        pending('2.0.2', item(3, '2.0.3')),
        stable(release('2.0.2', item(2), item(1))),
      ),
    );
  });

  test('labels choose categories, which keep their order', () => {
    let text = changelog(latest(), rollup('since=2.0.0'), stable());
    for (const [index, label] of ['chore', 'enhancement', 'bug', 'enhancement', 'bug'].entries()) {
      text = merge(text, index + 1, `2.0.${index + 1}`, { labels: [label] });
    }
    expect(text).toBe(
      changelog(
        latest('2.0.5', heading('2.0.5'), '', '#### Bug Fixes', item(5)),
        rollup(
          'since=2.0.0',
          HEADER,
          ['', '#### Features & Enhancements', item(4, '2.0.4'), item(2, '2.0.2')],
          ['', '#### Bug Fixes', item(5, '2.0.5'), item(3, '2.0.3')],
          ['', MERGED, item(1, '2.0.1')],
        ),
        stable(),
      ),
    );
  });
});

test('in basic mode each release moves down when the next change comes', () => {
  const first = merge(changelog(latest()), 1, '2.0.0');
  expect(first).toBe(changelog(released('2.0.0', item(1))));

  const second = merge(first, 2, '2.0.0', { versioned: false });
  expect(second).toBe(changelog(unreleased(item(2)), release('2.0.0', item(1))));

  const third = merge(second, 3, '2.0.1');
  expect(third).toBe(changelog(released('2.0.1', item(3), item(2)), release('2.0.0', item(1))));

  expect(merge(third, 4, '2.0.2')).toBe(
    changelog(released('2.0.2', item(4)), release('2.0.1', item(3), item(2)), release('2.0.0', item(1))),
  );
});
