import type { Place } from '../../config/findings.ts';
import type { Tree } from '../../config/tree.ts';
import { messageOf } from '../../lib/faults.ts';
import { didYouMean } from '../../lib/suggest.ts';
import { evaluateCondition } from '../../pipelines/condition.ts';
import { RecipeFault } from './document.ts';
import type { Need, PlaceOf, Variables } from './types.ts';

/** What `${{ … }}` and `if` may name. */
export type Names = Readonly<Record<string, string | number>>;

const placeholder = (name: string): string => `\${{ ${name} }}`;

// These two stay as they are until a step runs, so that neither is part of a cache key.
export const DESTDIR = placeholder('destdir');
export const JOBS = placeholder('jobs');

const REFERENCE = /\$\{\{([^{}]*)\}\}/g;

export function substitute(text: string, names: Names, at: Place): string {
  return text.replace(REFERENCE, (_, inner: string) => {
    const name = inner.trim();
    if (Object.hasOwn(names, name)) return name === 'jobs' ? JOBS : String(names[name]);
    const known = Object.keys(names);
    const remedy = didYouMean(name, known) || ` The names here are ${known.join(', ')}.`;
    throw new RecipeFault(at, `${placeholder(name)} is not known.${remedy}`);
  });
}

/** Conditions are left alone, since they name the same things without braces. */
export function substituteIn(tree: Tree, names: Names): Tree {
  const { value, at } = tree;
  if (typeof value === 'string') return { at, value: substitute(value, names, at) };
  if (Array.isArray(value)) return { at, value: value.map((item) => substituteIn(item, names)) };
  if (!(value instanceof Map)) return tree;
  const entries = [...value].map(([key, child]): [string, Tree] =>
    key === 'if' ? [key, child] : [substitute(key, names, child.at), substituteIn(child, names)],
  );
  return { at, value: new Map(entries) };
}

/** The items of the list at `key` whose condition holds, each with its place. */
export function applicable<Item extends string | { if?: string | undefined }>(
  items: Item[] | undefined,
  key: string,
  { names, placeOf }: { names: Names; placeOf: PlaceOf },
): { item: Item; at: Place }[] {
  return (items ?? []).flatMap((item, index) => {
    const condition = typeof item === 'string' ? undefined : item.if;
    const isWanted = condition === undefined || holds(condition, names, placeOf(key, index, 'if'));
    return isWanted ? [{ item, at: placeOf(key, index) }] : [];
  });
}

export function toNeed({ item, at }: { item: string | { name: string }; at: Place }): Need {
  return { name: typeof item === 'string' ? item : item.name, at };
}

export function toVariables(env: Record<string, string | null> = {}): Variables {
  return Object.fromEntries(Object.entries(env).map(([name, value]) => [name, value ?? '']));
}

/** Braces around a name or the whole are a habit from other tools, and mean nothing more. */
function holds(condition: string, names: Names, at: Place): boolean {
  try {
    return evaluateCondition(condition.replace(/(["']?)\$\{\{([^{}]*)\}\}\1/g, '($2)'), { values: names });
  } catch (cause) {
    throw new RecipeFault(at, messageOf(cause));
  }
}
