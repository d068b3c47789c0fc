import { loadProjectConfig } from '../../actions/catalog.ts';
import type { Sources } from '../../actions/sources.ts';
import { type Secrets, secretMap } from '../../config/secrets-schema.ts';
import { LastingFault } from '../../lib/faults.ts';
import { Masker } from '../../services/masker.ts';
import type { WithRegistry } from '../../services/registries/registry.ts';
import type { Project } from '../../store/projects.ts';
import { loadOptions } from '../projects/config-source.ts';
import { withBranchFiles } from '../projects/files.ts';
import { projectRegistries } from '../projects/registries.ts';
import type { ConfigServices, SecretServices } from '../server/services.ts';

/** What the actions of a kind would have to go on, for a look or a rollback outside any run. */
export interface Outlet {
  sources: Sources;
  secrets: Secrets | undefined;
  withRegistry: WithRegistry;
}

/** By the files at the tip of the project's branch. */
export function withOutlet<Result>(
  services: ConfigServices & SecretServices,
  project: Project,
  actions: string[],
  work: (outlet: Outlet) => Promise<Result>,
): Promise<Result> {
  const { repository, branch } = project;
  return withBranchFiles(services, project, async (read) => {
    const loaded = await loadProjectConfig(read, loadOptions(services, repository));
    if (loaded.state !== 'loaded') throw new LastingFault(`The config of ${branch} cannot be loaded. Fix it first.`);
    const { config } = loaded;
    const entries = config.subscriptions.flatMap((subscription) => subscription.actions);
    const entry = entries.find(({ action, options }) => actions.includes(action) && options.secrets);
    const masker = new Masker();
    const withRegistry = projectRegistries(services, repository, branch, { addSecret: (secret) => masker.add(secret) });
    const secrets = secretMap.safeParse(entry?.options.secrets).data;
    // A registry's refusal is quoted, and no run's log is there to mask it.
    return work({ sources: { repository, config, files: { read } }, secrets, withRegistry }).catch((fault: unknown) => {
      if (fault instanceof Error) fault.message = masker.mask(fault.message);
      throw fault;
    });
  });
}
