import { z } from 'zod';

export const strings = z.array(z.string());

/** A build's meta-data may have any key, `__proto__` too. `z.record` would drop that one, so this only checks. */
export const stringMap = z.custom<Record<string, string>>(
  (map) => typeof map === 'object' && map !== null && Object.values(map).every((value) => typeof value === 'string'),
  'must be a map of strings',
);
