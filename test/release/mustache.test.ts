import { expect, test } from 'vitest';
import { renderTemplate } from '../../src/release/workloads/mustache.ts';

test("sections work, text is not turned into HTML, and the template's own mentions stand", () => {
  const template = '@{{author}} @acme/core {{title}}{{#body}}!{{/body}}{{^body}}?{{/body}}{{absent}}{{constructor}}';
  const title = 'A & <B> of a@example.com {{author}}';
  expect(renderTemplate(template, { author: 'someone', title, body: '' })).toBe(`@someone @acme/core ${title}?`);
});

test.each(['{{title}}', '{{{title}}}', '{{&title}}', '{{#title}}{{.}}{{/title}}'])(
  '%s brings no mention and no comment',
  (tag) => {
    const title = '@all _@acme/core_ &#64;one &commat;two <!-- expeditor:key -->';
    const text = renderTemplate(tag, { title });
    expect(text).not.toMatch(/@\w|&#|&commat|<!--/);
    expect(text.replaceAll('\u200b', '')).toBe(title);
  },
);

test('a broken template is named', () => {
  expect(() => renderTemplate('{{#open}}', {}, 'a.mustache')).toThrow(
    /^a.mustache is not valid Mustache: Unclosed section "open"/,
  );
});
