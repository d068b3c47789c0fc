import fc from 'fast-check';
import remarkParse from 'remark-parse';
import { unified } from 'unified';
import { describe, expect, test } from 'vitest';
import { styles } from '../../../src/release/style.ts';
import {
  count,
  findListing,
  latest,
  lines,
  links,
  merge,
  rollup,
  settings,
  stable,
  tryMerge,
  tryPromote,
} from './support.ts';

const TOP = lines('# Kiln  ', '', '```', latest(), '```', '', '');
const BETWEEN = '\n\nA note  between\tthe blocks.\n\n';
const BOTTOM = '\n\n## Long ago \n* `<!-- release_rollup -->` $& \\1\n\n\nThe end.';
const RUNS = { seed: 1, numRuns: 40 };

const fragment = fc.constantFrom(
  ...['`', '``', '```', '~~~', '\\', '\n', '\r', '\r\n', '\u2028', ' ', '    ', '$&', '$`', '<!--', '-->', '<pre>'],
  ...['<!-- latest_release -->', '<!-- release_rollup -->', '<!-- latest_stable_release -->', '<!-- 0.0.1 -->'],
  ...['<!-- unreleased -->', '## ', '#### Bug Fixes', '- ', '> ', '[', '](', '@contributor', 'é', links(1), links(9)],
);
const title = fc.array(fragment, { maxLength: 7 }).map((parts) => parts.join(''));
const merging = fc.record({ title, labels: fc.subarray(['bug', 'enhancement']), versioned: fc.boolean() });
const promoting = fc.record({ versionsBack: fc.nat(3) });
const events = fc.array(fc.oneof({ arbitrary: merging, weight: 3 }, promoting), { maxLength: 16, size: 'max' });

/** Plays the events, and returns the changelog and the patch number that each pull request was merged at. */
function play(start, sequence, style) {
  let [text, patch] = [start, 0];
  const merges = [];
  for (const event of sequence) {
    if ('versionsBack' in event) {
      text = tryPromote(text, `1.0.${Math.max(0, patch - event.versionsBack)}`, { style }).text ?? text;
    } else {
      patch += Number(event.versioned);
      merges.push({ number: merges.length + 1, patch });
      text = merge(text, merges.length, `1.0.${patch}`, { ...event, style });
    }
  }
  return { text, merges };
}

const itemsOf = (text, number) =>
  text.split('\n').filter((line) => line.replace(/ <!-- \S+ -->$/, '').endsWith(links(number)));

/** The markers that a parse of the whole file sees. */
function markersIn(text) {
  const htmlOf = (node) => (node.type === 'html' ? [node.value] : (node.children ?? []).flatMap(htmlOf));
  return htmlOf(unified().use(remarkParse).parse(text)).flatMap(
    (html) => html.match(/latest_\w+|release_rollup/g) ?? [],
  );
}

describe.each(Object.entries(styles))('in the %s style', (_, style) => {
  describe.each([
    ['rollup', `${TOP}${latest()}${BETWEEN}${rollup()}${BETWEEN}${stable()}${BOTTOM}`],
    ['basic', `${TOP}${latest()}${BOTTOM}`],
  ])('and %s mode', (mode, start) => {
    const always = (check) =>
      fc.assert(
        fc.property(events, (sequence) => check({ sequence, ...play(start, sequence, style) })),
        RUNS,
      );

    test('each pull request is in exactly one release or the rollup, never before its version', () => {
      always(({ text, merges }) => {
        // With a rollup, latest_release is a second view of its newest items.
        const record = mode === 'rollup' ? text.slice(text.indexOf(BETWEEN)) : text;
        for (const { number, patch } of merges) {
          expect(itemsOf(record, number)).toHaveLength(1);
          const listing = findListing(text, number, { ...settings, style });
          const { version = `1.0.${patch}` } = listing;
          expect(Number(version.split('.')[2])).toBeGreaterThanOrEqual(patch);
          // A version takes in an unreleased item, but does not repeat it.
          const again = tryMerge(text, number, '2.0.0', { style });
          expect(again.changed).toBe(listing.version === undefined);
          expect(itemsOf(again.text ?? text, number)).toHaveLength(itemsOf(text, number).length);
          expect(tryMerge(text, number, '2.0.0', { style, versioned: false }).changed).toBe(false);
        }
      });
    });

    test('text outside the blocks is untouched, and no title adds or hides a marker', () => {
      always(({ text }) => {
        expect(text.slice(0, TOP.length)).toBe(TOP);
        expect(text.slice(-BOTTOM.length)).toBe(BOTTOM);
        expect(count(text, `-->${BETWEEN}<!--`)).toBe(count(start, BETWEEN));
        expect(markersIn(text)).toEqual(markersIn(start));
      });
    });

    test('a CRLF file ends up the same but for its line ends', () => {
      const crlf = (text) => text.replaceAll('\n', '\r\n');
      always(({ sequence, text }) => {
        expect(play(crlf(start), sequence, style).text).toBe(crlf(text));
      });
    });
  });
});
