import { findLabel } from './pull-request.ts';

// The Developer Certificate of Origin: each commit's author says that they may contribute it.

export const DCO_BYPASS_LABEL = 'Expeditor: Skip DCO';

const SIGN_OFF = /^signed-off-by:[^<>]+<[^<>@\s]+@[^<>\s]+>$/i;
const OBVIOUS_FIX = /\bobvious fix\b/i;

export interface Contribution {
  id: string;
  message: string;
  isMerge: boolean;
  isByBot: boolean;
}

export interface DcoVerdict {
  /** The pull request's label that lifts the rule. */
  bypassedBy: string | undefined;
  unsigned: Contribution[];
}

export function judgeSignOffs(commits: Contribution[], labels: string[]): DcoVerdict {
  const bypassedBy = findLabel(labels, [DCO_BYPASS_LABEL]);
  const lacksSignOff = ({ message, isMerge, isByBot }: Contribution): boolean =>
    !isMerge && !isByBot && !isCertified(message);
  return { bypassedBy, unsigned: bypassedBy ? [] : commits.filter(lacksSignOff) };
}

function isCertified(message: string): boolean {
  return OBVIOUS_FIX.test(message) || message.split('\n').some((line) => SIGN_OFF.test(line.trim()));
}
