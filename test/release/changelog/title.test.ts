import { expect, test } from 'vitest';
import { escapeTitle } from '../../../src/release/changelog/title.ts';
import { styles } from '../../../src/release/style.ts';

test.each([
  [`Don't "fix" a<b> & [c]`, `Don't "fix" a&lt;b&gt; &amp; \\[c\\]`],
  ['Keep `Map<K, [V]> & @x` and ``a`<b``', 'Keep `Map<K, [V]> & @x` and ``a`<b``'],
  ['Lone ` <!-- 9.9.9 -->', 'Lone ` &lt;!-- 9.9.9 --&gt;'],
  ['Thank @contributor, not contributor@kiln.test', 'Thank @&#8203;contributor, not contributor@kiln.test'],
  ['C:\\temp \\[x] \\`<a>`', 'C:\\temp \\\\\\[x\\] \\\\`<a>`'],
  ['    One\r\ntwo', 'One two'],
  ['``` fence', '\\`\\`\\` fence'],
  ['~~~ fence', '\\~~~ fence'],
  ['# 1. big', '\\# 1. big'],
  ['1. first', '1\\. first'],
  ['#12 costs $& and $1', '#12 costs $&amp; and $1'],
])('the default style writes %j as %j', (title, written) => {
  expect(escapeTitle(title, styles.default)).toBe(written);
});

test('the chef style has five escapes and keeps to one line', () => {
  expect(escapeTitle(` \`<a>\` & "b's"  [c] @d \\\ne`, styles.chef)).toBe(
    ' `&lt;a&gt;` &amp; &quot;b&#39;s&quot;  [c] @d \\ e',
  );
});
