export type Json = Record<string, unknown>;

/** Pipelines and builds are kept as the API shows them. */
export interface Pipeline extends Json {
  id: string;
  organization: string;
  slug: string;
  name: string;
  repository: string;
  configuration: string;
  archived_at: string | null;
  /** Whether GitHub has been given its webhook. */
  hasWebhook?: boolean;
}

export interface Build extends Json {
  id: string;
  number: number;
  state: string;
  blocked: boolean;
  commit: string;
  branch: string;
  env: Record<string, string>;
  meta_data: Record<string, string>;
  finished_at: string | null;
  pipeline: Pipeline;
}

/** Everything that one stand-in knows. */
export interface Account {
  token: string;
  scopes: string[];
  /** The organizations have teams, and the token's user is no administrator. */
  needsTeams?: boolean;
  /** Each organization's one cluster. */
  clusters: Map<string, string>;
  pipelines: Pipeline[];
  builds: Build[];
}

/** A request that Buildkite would turn down, with its status and its words. */
export class Refusal extends Error {
  readonly status: number;
  readonly errors: Json[] | undefined;

  constructor(status: number, message: string, errors?: Json[]) {
    super(message);
    this.status = status;
    this.errors = errors;
  }
}

export function invalid(field: string, code: string): Refusal {
  return new Refusal(422, 'Validation Failed', [{ field, code }]);
}
