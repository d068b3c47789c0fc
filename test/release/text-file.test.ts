import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText } from '../../src/lib/text-file.ts';

const utf16le = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', (text) => Buffer.from(text)],
  ['UTF-8 with a mark', (text) => Buffer.from(`\ufeff${text}`)],
  ['UTF-16LE', utf16le],
  ['UTF-16LE with a mark', (text) => utf16le(`\ufeff${text}`)],
  ['UTF-16BE', (text) => utf16le(text).swap16()],
  ['UTF-16BE with a mark', (text) => utf16le(`\ufeff${text}`).swap16()],
])('reads and writes %s', (_, bytesOf) => {
  const file = decodeText(bytesOf('# Señal\r\n'));
  expect(file.text).toBe('# Señal\r\n');
  expect(file.encode(`${file.text}東京 💀`)).toEqual(bytesOf('# Señal\r\n東京 💀'));
});

test('keeps Latin-1 bytes among UTF-8, and adds new text as UTF-8', () => {
  const old = Buffer.concat([Buffer.from('Zoë 💀 '), Buffer.from('René\n', 'latin1')]);
  const file = decodeText(old);
  expect(file.text).toContain('Zoë 💀 Ren');
  expect(file.encode(`é 東京 💀\n${file.text}`)).toEqual(Buffer.concat([Buffer.from('é 東京 💀\n'), old]));
});

test('any bytes come back as they were', () => {
  const marks = fc.constantFrom([], [0xef, 0xbb, 0xbf], [0xff, 0xfe], [0xfe, 0xff]);
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(0, 0x80, 0xa0, 0xbf, 0xdc, 0xe0, 0xed, 0xf0, 0xf4));
  const roundTrip = fc.property(marks, fc.array(byte, { maxLength: 40 }), (mark, rest) => {
    const bytes = Uint8Array.from([...mark, ...rest]);
    const file = decodeText(bytes);
    expect([...file.encode(file.text)]).toEqual([...mark, ...rest]);
  });
  fc.assert(roundTrip, { seed: 1, numRuns: 2000 });
});
