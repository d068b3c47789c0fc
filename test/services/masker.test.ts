import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Masker } from '../../src/services/masker.ts';
import { RunLog } from '../../src/workers/run/log.ts';

const SECRET = 'ghs_se/cret+of some=length';

function masking(...secrets) {
  const masker = new Masker();
  for (const secret of secrets) masker.add(secret);
  return masker;
}

test('a secret is masked as it is, URL-encoded, and in base64 at any offset', () => {
  const masker = masking(SECRET);
  expect(masker.mask(`a ${SECRET} b ${encodeURIComponent(SECRET)} c ${btoa(SECRET)}`)).toBe(
    'a [masked] b [masked] c [masked]',
  );
  for (const prefix of ['', 'u', 'us'])
    expect(masker.mask(btoa(`${prefix}${SECRET}!`))).toMatch(/^.{0,4}\[masked\].{0,4}$/);
});

test('each line of a secret is masked, and so are secrets that overlap', () => {
  expect(masking('first line\nsecond line').mask('> second line')).toBe('> [masked]');
  expect(masking('abcdefgh', 'efghijkl').mask('-abcdefghijkl-')).toBe('-[masked]-');
});

test('output comes out the same however it is cut into chunks', () => {
  const pieces = fc.array(fc.constantFrom(SECRET, SECRET.slice(0, 8), 'g', '\n', 'text'), { maxLength: 8 });
  const masker = masking(SECRET);
  const isUnaffected = fc.property(pieces, fc.integer({ min: 1, max: 40 }), (parts, size) => {
    const text = parts.join('');
    let [shown, held] = ['', ''];
    for (let at = 0; at < text.length; at += size) {
      const [more, rest] = masker.split(held + text.slice(at, at + size));
      [shown, held] = [shown + more, rest];
    }
    expect(shown + masker.mask(held)).toBe(text.replaceAll(SECRET, '[masked]'));
  });
  fc.assert(isUnaffected, { seed: 1, numRuns: 500 });
});

test('of a flood of output, the beginning and the end are kept', async () => {
  const log = new RunLog(async () => {});
  const output = log.output();
  output.write('first\n');
  for (let megabytes = 0; megabytes < 20; megabytes++) output.write(`${'x'.repeat(2 ** 20)}\n`);
  output.write('last');
  expect(output.end()).toMatch(/^x+\nlast$/);
  const text = await log.take();
  expect(text.length).toBeLessThan(4.1 * 2 ** 20);
  expect(text.replace(/(x+\n)+/g, '…\n')).toMatch(/^first\n…\n\[\d+ characters of output left out\]\n…\nlast\n$/);
});

test('a secret that is wrapped is masked wherever the lines and the chunks end', () => {
  const masker = masking(SECRET);
  const width = fc.integer({ min: 1, max: 76 });
  const isMasked = fc.property(width, width, fc.constantFrom('\n', '\r\n'), (columns, size, lineBreak) => {
    const text = `....${btoa(SECRET)}....`.replace(new RegExp(`.{${columns}}`, 'g'), `$&${lineBreak}`);
    let [shown, held] = ['', ''];
    for (let at = 0; at < text.length; at += size) {
      const [more, rest] = masker.split(held + text.slice(at, at + size));
      [shown, held] = [shown + more, rest];
    }
    expect((shown + masker.mask(held)).replace(/\s/g, '')).toMatch(/^\.{4}\w{0,3}\[masked\]\.{4}$/);
  });
  fc.assert(isMasked, { seed: 1, numRuns: 500 });
  expect(masker.split('waiting\n')).toEqual(['waiting\n', '']);
});
