import { loadProjectConfig } from '../../actions/catalog.ts';
import { actions } from '../../actions/index.ts';
import { splitAction } from '../../actions/steps.ts';
import type { LoadedConfig, ReadFile } from '../../config/load.ts';
import type { PredictedStep } from '../../engine/preview/types.ts';
import { LastingFault } from '../../lib/faults.ts';
import { findRepository } from '../../store/repositories.ts';
import { loadOptions } from '../projects/config-source.ts';
import { tipOf, withFiles } from '../projects/files.ts';
import type { ChoreContext } from './context.ts';

// A check is as public as its pull request. It names no team's member, and nothing that another repository holds.

const TEAM_FILTERS = ['ignore_team_members', 'only_if_team_member'];

/** Their reasons quote only the pull request's own label. */
const LABEL_FILTERS = ['ignore_labels', 'not_if_labels'];

/** `own` is given if the config inherits from another repository. Then only its own text and Expeditor's is shown. */
export function redactStep(step: PredictedStep, own: LoadedConfig | undefined): PredictedStep {
  const filter = skippingFilter(step);
  const isSensitive = own ? !LABEL_FILTERS.includes(filter ?? '') : TEAM_FILTERS.includes(filter ?? '');
  if (!isSensitive && !own) return step;
  const withheld = filter ? `Its ${filter} filter does not allow it.` : null;
  return { ...step, action: own ? nameOf(step, own) : step.action, reason: isSensitive ? withheld : step.reason };
}

/**
 * Whether a public repository's config builds on a private one's. It is read anew, since what is stored of a
 * project is its last good config, and the one that is broken may be the first to have such a base.
 */
export async function hasHiddenBase(context: ChoreContext, branch: string, commit: string | null): Promise<boolean> {
  const { services, repository } = context;
  if (repository.private) return false;
  const at = commit ?? (await tipOf(services, { repository, branch }));
  return at !== undefined && withFiles(services, repository, (filesAt) => inheritsPrivately(context, filesAt(at)));
}

async function inheritsPrivately({ services, repository }: ChoreContext, read: ReadFile): Promise<boolean> {
  const options = loadOptions(services, repository);
  let isHidden = false;
  const readRepository: typeof options.readRepository = async (fullName, path) => {
    isHidden ||= (await findRepository(services.database, repository.installationId, fullName))?.private ?? false;
    return isHidden ? undefined : options.readRepository?.(fullName, path);
  };
  try {
    await loadProjectConfig(read, { ...options, readRepository });
    return isHidden;
  } catch (fault) {
    if (fault instanceof LastingFault) return true;
    throw fault;
  }
}

function skippingFilter({ state, reason, filters }: PredictedStep): string | undefined {
  return state === 'skipped' ? Object.keys(filters).find((name) => reason?.endsWith(`(${name}).`)) : undefined;
}

function nameOf({ action, phase }: PredictedStep, own: LoadedConfig): string {
  const entries = own.state === 'loaded' ? own.config.subscriptions.flatMap((each) => each.actions) : [];
  if (phase === 'commit' || entries.some((entry) => entry.action === action)) return action;
  const { key, argument } = splitAction(action);
  if (!actions.has(key)) return '(inherited)';
  return argument ? `${key}:(inherited)` : key;
}
