import { describeFinding, type Finding, isError } from '../../config/findings.ts';
import type { LoadOptions } from '../../config/load.ts';
import type { Config } from '../../config/schema.ts';
import { LastingFault } from '../../lib/faults.ts';
import type { Repository } from '../../release/repositories/repository.ts';
import { findRepository } from '../../store/repositories.ts';
import type { ConfigServices } from '../server/services.ts';
import { requireGitHub } from '../server/services.ts';

const FINDINGS_SHOWN = 10;

/** A run that fails with this resumes by itself once the config is fixed. */
export class ConfigFault extends LastingFault {
  override name = 'ConfigFault';
  readonly findings: Finding[];

  constructor(findings: Finding[]) {
    super(describeErrors(findings));
    this.findings = findings;
  }
}

export function describeErrors(findings: Finding[]): string {
  return findings
    .filter(({ severity }) => severity === 'error')
    .slice(0, FINDINGS_SHOWN)
    .map(describeFinding)
    .join('\n');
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

/** How this server loads a repository's config. A `base_config` may be in any repository of the same installation. */
export function loadOptions(services: ConfigServices, { installationId }: Repository): LoadOptions {
  return {
    compat: services.settings.compat,
    async readRepository(fullName, path) {
      const other = await findRepository(services.database, installationId, fullName);
      return other && requireGitHub(services).repository(other).readFile(other.defaultBranch, path);
    },
  };
}
