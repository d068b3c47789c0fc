import { BaseSequencer } from 'vitest/node';

/** These take far longer than their size suggests. Begun last, one would run with the other core idle. */
const LONG = /\.backends\.|\/test\/(chaos|release-pull-requests|operation)\/|example-package|store\/fixtures/;

export class LongestFirst extends BaseSequencer {
  async sort(files) {
    const bySize = await super.sort(files);
    const isLong = ({ moduleId }) => LONG.test(moduleId);
    return [...bySize.filter(isLong), ...bySize.filter((file) => !isLong(file))];
  }
}
