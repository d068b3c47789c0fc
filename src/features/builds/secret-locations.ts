import { type Secrets, secretMap } from '../../config/secrets-schema.ts';
import { describeIssue } from '../../config/values.ts';
import { LastingFault } from '../../lib/faults.ts';
import { ownerOf } from '../../release/workloads/events.ts';
import { locationVariables } from '../../services/vault/locations.ts';
import type { Project } from '../../store/projects.ts';
import type { DeclaredPipeline } from './runner.ts';

/** The variable that tells a remote job where the pipeline's secrets are. */
export function secretLocations(pipeline: DeclaredPipeline, { repository }: Project): Record<string, string> {
  return locationVariables(secretsOf(pipeline), [], ownerOf(repository.fullName));
}

function secretsOf({ name, secrets = {}, public: isPublic }: DeclaredPipeline): Secrets {
  const { data, error } = secretMap.safeParse(isPublic ? {} : secrets, { error: describeIssue });
  if (!error) return data;
  const problems = error.issues.map(({ path, message }) => `${path.join('.')} ${message}`);
  throw new LastingFault(`Correct the secrets of the pipeline ${name}: ${problems.join('; ')}.`);
}
