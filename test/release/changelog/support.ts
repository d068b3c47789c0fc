import { createHash } from 'node:crypto';
import { rolloverChangelog, updateChangelog } from '../../../src/release/changelog/index.ts';
import { findListings } from '../../../src/release/changelog/listing.ts';
import { styles } from '../../../src/release/style.ts';

export const repositoryUrl = 'https://git.test/acme/kiln';
export const date = new Date('2031-03-04T23:59:00Z');
export const settings = { file: 'NEWS.md', style: styles.default, repositoryUrl, tagFormat: 'v{{version}}' };
export const chef = { style: styles.chef };
export const MERGED = '#### Merged Pull Requests';

export const lines = (...parts) => parts.flat(Number.POSITIVE_INFINITY).join('\n');
export const count = (text, part) => text.split(part).length - 1;
export const heading = (version) => `## [v${version}](${repositoryUrl}/tree/v${version}) (2031-03-04)`;
export const links = (number) =>
  `[#${number}](${repositoryUrl}/pull/${number}) ([contributor](https://git.test/contributor))`;
export const item = (number, mark?) => `- Change ${number} ${links(number)}${mark ? ` <!-- ${mark} -->` : ''}`;

const block =
  (name) =>
  (argument = '', ...body) =>
    lines(`<!-- ${name}${argument && ` ${argument}`} -->`, body, `<!-- ${name} -->`);
export const latest = block('latest_release');
export const rollup = block('release_rollup');
export const stable = (...body) => block('latest_stable_release')('', body);

/** A changelog of these parts, a blank line between each two. */
export const changelog = (...parts) => `${['# Kiln', ...parts].join('\n\n')}\n`;

export function tryMerge(text, number, version, options = {}) {
  const { title, labels = [], breaking, versioned = true, ...overrides } = options;
  const changes = [number]
    .flat()
    .map((each) => ({ number: each, title: title ?? `Change ${each}`, author: 'contributor', labels, breaking }));
  return updateChangelog(text, { changes, version, versioned, date }, { ...settings, ...overrides });
}

export function tryPromote(text, version, overrides = {}) {
  return rolloverChangelog(text, { version, date }, { ...settings, ...overrides });
}

export const merge = (...args) => textOf(tryMerge(...args));
export const promote = (...args) => textOf(tryPromote(...args));

function textOf(edit) {
  if (!edit.changed) throw new Error(`Expected an edit, but: ${edit.reason}`);
  return edit.text;
}

export const commitOf = (seed) => createHash('sha1').update(String(seed)).digest('hex');
export const commitLink = (seed) => `[${commitOf(seed).slice(0, 7)}](${repositoryUrl}/commit/${commitOf(seed)})`;
export const pull = (number, title = `Change ${number}`, more = {}) => ({
  ...{ number, title, author: 'contributor', commit: commitOf(number), level: 'patch' },
  ...more,
});
export const bare = (seed, title, more = {}) => ({
  title,
  commit: commitOf(seed),
  authorName: 'Ada L.',
  level: 'patch',
  ...more,
});

/** With no version, the changes are unreleased. */
export function tryUpdate(text, version, changes, { earlier, withdrawn, previous, ...overrides } = {}) {
  const update = { changes, earlier, withdrawn, version, versioned: version !== undefined, previous, date };
  return updateChangelog(text, update, { ...settings, ...overrides });
}

export const update = (...args) => textOf(tryUpdate(...args));

/** Where a changelog has an item for one pull request. */
export const findListing = (text, number, settings) => findListings(text, [{ number, commit: '' }], settings)[0];
