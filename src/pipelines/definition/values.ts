import { z } from 'zod';
import { error, type Finding } from '../../config/findings.ts';
import { describePath, nearestTo, type Tree } from '../../config/tree.ts';
import { describeIssue, IS_MISSING, keysKnownTo } from '../../config/values.ts';
import { didYouMean } from '../../lib/suggest.ts';
import { splitPair } from '../../lib/text.ts';
import type { Variables } from './types.ts';

// The kinds of value that pipeline files are built from. Parsing keeps a value's shape, as it may be written out again.

type Shapes = Partial<Record<'string' | 'number' | 'boolean' | 'list' | 'map', z.ZodType>>;

/** A union that is decided by the shape of the value, so that a complaint is about the form that was meant. */
export function either<Given extends Shapes>(
  shapes: Given,
  complaint: string,
): z.ZodType<z.output<NonNullable<Given[keyof Given]>>> {
  return z.unknown().transform((value, context) => {
    const shape = Array.isArray(value) ? 'list' : value && typeof value === 'object' ? 'map' : typeof value;
    const result = shapes[shape as keyof Shapes]?.safeParse(value, { error: describeIssue });
    if (!result) context.addIssue({ code: 'custom', message: value === undefined ? IS_MISSING : complaint });
    for (const issue of result?.error?.issues ?? []) context.addIssue({ ...issue });
    return result?.data as z.output<NonNullable<Given[keyof Given]>>;
  });
}

const NEEDS_QUOTES = 'must be text (a value that starts with { or [, or holds a colon and a space, needs quotes)';

const asText = z.coerce.string();

export const text = either({ string: asText, number: asText, boolean: asText }, NEEDS_QUOTES);

/** `true` and `false` are commands too. */
export const command = either({ string: asText, boolean: asText }, NEEDS_QUOTES);

export const texts = either({ string: asText, list: z.array(text) }, 'must be text or a list');

export const flagText = z.enum(['true', 'false'], 'must be true or false').transform((word) => word === 'true');

export const flag = either({ boolean: z.boolean(), string: flagText }, 'must be true or false');

/** Interpolation leaves a number as text. */
export function integer(least = Number.MIN_SAFE_INTEGER, most = Number.MAX_SAFE_INTEGER): z.ZodType<number> {
  const number = z
    .int('must be a whole number')
    .min(least, `must be ${least} or more`)
    .max(most, `must be ${most} at most`);
  return z.preprocess((value) => (typeof value === 'string' && /^-?\d+$/.test(value) ? Number(value) : value), number);
}

export const pair = z.string().regex(/^[^=]+=/, 'must be written as NAME=value');

export const textMap = z.record(
  z.string(),
  text.nullable().transform((value) => value ?? ''),
);

const variableMap = textMap.refine(
  (map) => Object.entries(map).every(([name, value]) => /^[^=\0]+$/.test(name) && !value.includes('\0')),
  'must have no = in a name, and no NUL anywhere',
);

const variableList = z
  .array(
    either(
      { map: textMap.transform(Object.entries), string: pair.transform((each) => [splitPair(each)]) },
      'must be NAME: value',
    ),
  )
  .transform((lists): unknown => Object.fromEntries(lists.flat()))
  .pipe(variableMap);

export const variables: z.ZodType<Variables> = either({ map: variableMap, list: variableList }, 'must be a map');

export function listed<Item>(value: Item | Item[] | undefined): Item[] {
  return value === undefined ? [] : Array.isArray(value) ? value : [value];
}

/** Like `toData`, but with numbers, which plugins may tell from text. */
export function toTypedData({ value, isNumber }: Tree): unknown {
  if (Array.isArray(value)) return value.map(toTypedData);
  if (value instanceof Map) return Object.fromEntries([...value].map(([key, child]) => [key, toTypedData(child)]));
  return isNumber ? Number(value) : value;
}

/** Adds each mistake to `findings`, and then returns nothing. `subject` is what the whole tree is called. */
export function parseAt<Output>(
  tree: Tree,
  schema: z.ZodType<Output>,
  subject: string,
  findings: Finding[],
): Output | undefined {
  const result = schema.safeParse(toTypedData(tree), { error: describeIssue });
  for (const issue of result.error?.issues ?? []) {
    const { at } = nearestTo(tree, issue.path);
    const name = describePath(issue.path) || subject;
    const known = keysKnownTo(issue);
    if (known) {
      const remedy = didYouMean(String(issue.path.at(-1)), known).trim() || `The keys here are ${known.join(', ')}.`;
      findings.push(error('PIPELINE-002', at, `${name} is an unknown key.`, remedy));
    } else {
      const remedy = issue.message === IS_MISSING ? 'Add it.' : 'Correct it.';
      findings.push(error('PIPELINE-001', at, `${name} ${issue.message}.`, remedy));
    }
  }
  return result.data;
}
