import { type Finding, warning } from '../findings.ts';
import { entriesOf, type Tree } from '../tree.ts';
import type { Warn } from './forms.ts';
import { modernizeKeys } from './keys.ts';
import { modernizeSubscriptions } from './subscriptions.ts';

/** Rewrites every older form into today's, with a warning for each. Nothing beyond this folder knows of them. */
export function normalize(root: Tree): Finding[] {
  const findings: Finding[] = [];
  const warn: Warn = (at, message, remedy, code = 'CONFIG-004') => findings.push(warning(code, at, message, remedy));
  if (entriesOf(root)) {
    modernizeKeys(root, warn);
    modernizeSubscriptions(root, warn);
  }
  return findings;
}
