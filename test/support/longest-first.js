import { readFileSync } from 'node:fs';
import { BaseSequencer } from 'vitest/node';

const STARTS_DATABASE = /\b(describeWorld|World|copyEmptyDatabase|runChaos)\b/;

/** A file with a server or a database takes long however short it is. Begun last, it would run with a core idle. */
export class LongestFirst extends BaseSequencer {
  async sort(files) {
    const bySize = await super.sort(files);
    const isLong = ({ moduleId }) => STARTS_DATABASE.test(readFileSync(moduleId, 'utf8'));
    return [...bySize.filter(isLong), ...bySize.filter((file) => !isLong(file))];
  }
}
