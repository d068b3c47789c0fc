import { BaseSequencer } from 'vitest/node';

/** Each of these takes a new process. Later on, it would replace one that has loaded what the other files need. */
const ISOLATED = /\.isolated\./;

/** These take far longer than their size suggests. Begun last, one would run with the other core idle. */
const LONG =
  /\.backends\.|\/test\/(chaos|release-pull-requests|operation)\/|example-package|store\/fixtures|slack-socket|silence/;

const rankOf = ({ moduleId }) => (ISOLATED.test(moduleId) ? 0 : LONG.test(moduleId) ? 1 : 2);

export class LongestFirst extends BaseSequencer {
  async sort(files) {
    const bySize = await super.sort(files);
    return bySize.toSorted((a, b) => rankOf(a) - rankOf(b));
  }
}
