import type { Finding } from '../config/findings.ts';
import { describeFinding, isError } from '../config/findings.ts';
import type { Config } from '../config/schema.ts';
import { LastingFault } from '../lib/faults.ts';

const FINDINGS_SHOWN = 10;

/** The run no longer has anything to do, or a person has said so. */
export class Cancelled extends LastingFault {
  override name = 'Cancelled';
}

/** A run that fails on this goes on by itself once the config is fixed. */
export class ConfigFault extends LastingFault {
  override name = 'ConfigFault';
  readonly findings: Finding[];

  constructor(findings: Finding[]) {
    super(describeErrors(findings));
    this.findings = findings;
  }
}

export function describeErrors(findings: Finding[]): string {
  return findings.filter(isError).slice(0, FINDINGS_SHOWN).map(describeFinding).join('\n');
}

export function missingScript(path: string): LastingFault {
  return new LastingFault(`The script ${path} does not exist. Add it, or correct the action's path in the config.`);
}

/**
 * The errors of subscriptions whose pattern is broken. A merge that matches no subscription may have been meant for one
 * of them.
 */
export function patternErrors({ subscriptions }: Config, findings: Finding[]): Finding[] {
  return findings
    .filter(isError)
    .filter(
      ({ code, subscription }) => code === 'CONFIG-006' || !subscriptions.some(({ key }) => key === subscription),
    );
}
