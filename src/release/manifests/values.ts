import type { Field, Value } from './types.ts';

/** No version lies deeper than this, and recording deeper paths would take quadratic time. */
export const DEEPEST = 6;

/** The fields at a path, in which `*` stands for any one key. */
export function fieldsAt(fields: Field[], ...path: string[]): Field[] {
  return fields.filter(
    (field) => field.path.length === path.length && path.every((key, at) => key === '*' || key === field.path[at]),
  );
}

export function textAt(fields: Field[], ...path: string[]): string | undefined {
  return fieldsAt(fields, ...path)[0]?.text;
}

/** Those that spell out a version, as opposed to a variable such as `$(Version)`. A leading `v` is left out. */
export function literalVersions(values: Value[]): Value[] {
  return values.flatMap(({ text, start }) => {
    const version = /^v?(\d[\w.+-]*)$/.exec(text)?.[1];
    return version === undefined ? [] : { text: version, start: start + text.length - version.length };
  });
}

/** The text with `version` in place of each value. */
export function replaceValues(text: string, values: Value[], version: string): string {
  let [result, copied] = ['', 0];
  for (const { start, text: old } of values.toSorted((a, b) => a.start - b.start)) {
    if (start < copied) continue;
    result += text.slice(copied, start) + version;
    copied = start + old.length;
  }
  return result + text.slice(copied);
}
