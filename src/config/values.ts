import { posix } from 'node:path';
import { z } from 'zod';
import { DAY_MS, parseDuration } from '../lib/duration.ts';

// Zod would compile each object's parser, which for a config that is read once takes longer than it saves.
z.config({ jitless: true });

// The kinds of value that a config is built from. YAML hands over every scalar but true, false and null as text.

export const text = z.string().min(1, 'must not be empty');

export const line = text.regex(/^[^\r\n\0]*$/, 'must be one line');

export const flag = z.union([z.boolean(), z.stringbool()], 'must be true or false');

/** Any scalar, as text. */
export const scalar = z.union([z.string(), z.boolean().transform(String)], 'must be text');

const YEAR_MS = 365 * DAY_MS;

/** In milliseconds. It may be none at all. */
export const pause = z
  .string()
  .transform(parseDuration)
  .pipe(z.number('must be a time such as 90s, 30m or 2h').max(YEAR_MS, 'must be a year at most'));

export const duration = pause.refine((milliseconds) => milliseconds > 0, 'must be more than nothing');

/** A path from the root of the repository, made canonical. */
export const repositoryPath = line
  .transform((path) => posix.normalize(path))
  .refine(staysInRepository, 'must be a path inside the repository');

export function staysInRepository(normalized: string): boolean {
  const parts = normalized.split('/');
  return parts[0] !== '' && parts.every((part) => !['.', '..', '.git'].includes(part.toLowerCase()));
}

/** The shorter ways to write a value. The JSON Schema has to allow them too. */
export const shorthands = z.registry<{ shorthand: 'list' | 'named' }>();

/** A list that may also be written as its only item, or left empty. */
export function listOf<Item extends z.ZodType>(item: Item): z.ZodType<z.output<Item>[]> {
  const list = z.array(item).register(shorthands, { shorthand: 'list' });
  return z.preprocess((value) => (value === null ? [] : Array.isArray(value) ? value : [value]), list);
}

/** A map that may be left out or left empty. Each unknown key is an issue of its own, which tells the known ones. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  const unknownKey = z
    .unknown()
    .refine(() => false, { error: 'is not a known key', params: { known: Object.keys(shape) } })
    .register(z.globalRegistry, { not: {} });
  return z.preprocess(withoutBlanks, z.object(shape).catchall(unknownKey)) as z.ZodType<z.output<z.ZodObject<Shape>>>;
}

/** If the issue is a section's unknown key, the keys that the section has. */
export function keysKnownTo(issue: z.core.$ZodIssue): string[] | undefined {
  return issue.code === 'custom' ? issue.params?.known : undefined;
}

/** A key with nothing after it is as good as absent. */
export function withoutBlanks(value: unknown): unknown {
  if (value === null || value === undefined) return {};
  if (typeof value !== 'object' || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).filter(([, child]) => child !== null));
}

/** A list item written as `name`, or as `name:` with options below it. */
export function named<Options extends z.ZodType>(options: Options): z.ZodType<[string, z.output<Options>]> {
  const asMap = (value: unknown): unknown => (typeof value === 'string' ? { [value]: null } : value);
  const map = z.record(line, options).register(shorthands, { shorthand: 'named' });
  return z.preprocess(asMap, map).transform((entries, context) => {
    const [first, ...others] = Object.entries(entries);
    if (first && others.length === 0) return first as [string, z.output<Options>];
    context.addIssue({ code: 'custom', message: 'must be one name, with its options indented further than the name' });
    return z.NEVER;
  });
}

/** A list of such items, each as its options and its `name`. */
export function namedList<Shape extends z.ZodRawShape>(
  shape: Shape,
): z.ZodType<({ name: string } & z.output<z.ZodObject<Shape>>)[]> {
  return listOf(named(section(shape)).transform(([name, options]) => ({ name, ...options })));
}

/** The one complaint whose remedy is to add the key. */
export const IS_MISSING = 'is missing';

const KINDS: Record<string, string> = { string: 'text', object: 'a map', record: 'a map', array: 'a list' };

/** Words zod's complaints so that they follow the name of a key. */
export function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_value') return `must be one of ${issue.values.join(', ')}`;
  if (issue.code === 'unrecognized_keys') return `does not support ${issue.keys.join(', ')}`;
  if (issue.code === 'invalid_key') return 'must be one line, and not empty';
  if (issue.code !== 'invalid_type') return undefined;
  if (issue.input === undefined || issue.input === null) return IS_MISSING;
  return `must be ${KINDS[issue.expected] ?? issue.expected}${hintAt(issue.expected, issue.input)}`;
}

function hintAt(expected: string, input: unknown): string {
  if (expected === 'string' && typeof input === 'boolean') return ` (${input} needs quotes)`;
  if (expected === 'string') return ' (a value that starts with { or [, or holds a colon and a space, needs quotes)';
  return typeof input === 'string' && /^\w+[ :]\S/.test(input) ? ' (a key needs a colon and a space after it)' : '';
}
