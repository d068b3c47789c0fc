import { createHash } from 'node:crypto';

/** Seeded choices. Each purpose has a stream of its own, so that timing in one does not shift the others. */
export function chance(seed, purpose) {
  let draws = 0;
  const below = (limit) => createHash('sha256').update(`${seed} ${purpose} ${draws++}`).digest().readUInt32BE() % limit;
  return {
    below,
    /** Deals from a shuffled deck with so many of each card. Unlike dice, it gives even a short run some of each. */
    deck(counts) {
      const cards = [];
      return () => {
        if (cards.length === 0) cards.push(...Object.entries(counts).flatMap(([card, n]) => Array(n).fill(card)));
        return cards.splice(below(cards.length), 1)[0];
      };
    },
  };
}
