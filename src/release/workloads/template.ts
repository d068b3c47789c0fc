export type Variables = Readonly<Record<string, string>>;

/** Fills in `{{name}}`. An unknown name stays as written, so the mistake shows wherever the result does. */
export function fillTemplate(template: string, variables: Variables): string {
  return template.replace(/\{\{ ?(\w+) ?\}\}/g, (written, name: string) =>
    Object.hasOwn(variables, name) ? (variables[name] ?? written) : written,
  );
}

/** What a project is known by in its own config, where it is called an agent. */
export interface Agent {
  repository: string;
  branch: string;
  versionConstraint: string;
}

export function projectId({ repository, branch }: Pick<Agent, 'repository' | 'branch'>): string {
  return `${repository}:${branch}`;
}

export function agentVariables(agent: Agent): Variables {
  return {
    agent_id: projectId(agent),
    github_repo: agent.repository,
    release_branch: agent.branch,
    version_constraint: agent.versionConstraint,
  };
}
