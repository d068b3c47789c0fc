import type { Context } from 'hono';
import { type Issue, stateOf } from '../model.ts';

/** Issues or pull requests, filtered by the request's `state` and ordered by its `sort` and `direction`. */
export function select<Item extends Issue>({ req }: Context, items: Item[], defaultDirection: 'asc' | 'desc'): Item[] {
  const { state = 'open', sort, direction = defaultDirection } = req.query();
  const time = (item: Item): number => (sort === 'updated' ? item.updatedAt : item.createdAt).getTime();
  const selected = items.filter((item) => state === 'all' || state === stateOf(item));
  selected.sort((a, b) => time(a) - time(b) || a.number - b.number);
  return direction === 'asc' ? selected : selected.reverse();
}
