import { posix } from 'node:path';
import { z } from 'zod';
import { parseDuration } from '../release/duration.ts';

// The kinds of value that a config is built from. YAML hands over every scalar but true, false and null as text.

export const text = z.string().min(1, 'must not be empty');

export const line = text.regex(/^[^\r\n\0]*$/, 'must be one line');

export const flag = z.union([z.boolean(), z.stringbool()], 'must be true or false');

export const duration = z
  .string()
  .transform(parseDuration)
  .pipe(z.number('must be a time such as 90s, 30m or 2h').positive('must be more than nothing'));

/** A path from the root of the repository, made canonical. */
export const repositoryPath = line
  .transform((path) => posix.normalize(path))
  .refine(staysInRepository, 'must be a path inside the repository');

export function staysInRepository(normalized: string): boolean {
  const parts = normalized.split('/');
  return parts[0] !== '' && parts.every((part) => !['.', '..', '.git'].includes(part.toLowerCase()));
}

/** A list that may also be written as its only item, or left empty. */
export function listOf<Item extends z.ZodType>(item: Item): z.ZodType<z.output<Item>[]> {
  return z.preprocess((value) => (value === null ? [] : Array.isArray(value) ? value : [value]), z.array(item));
}

/** A map that may be left out or left empty. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodType<z.output<z.ZodObject<Shape>>> {
  return z.preprocess((value) => value ?? {}, z.object(shape));
}

/** A list item written as `name`, or as `name:` with options below it. */
export function named<Options extends z.ZodType>(options: Options): z.ZodType<[string, z.output<Options>]> {
  const asMap = (value: unknown): unknown => (typeof value === 'string' ? { [value]: null } : value);
  const withDefaults = z.preprocess((value) => value ?? {}, options);
  return z.preprocess(asMap, z.record(line, withDefaults)).transform((map, context) => {
    const [first, ...others] = Object.entries(map);
    if (first && others.length === 0) return first as [string, z.output<Options>];
    context.addIssue({ code: 'custom', message: 'must be one name, with its options indented further than the name' });
    return z.NEVER;
  });
}
