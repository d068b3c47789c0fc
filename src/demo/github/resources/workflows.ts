import { headCommitJson } from '../events.ts';
import type { HostedRepository, Site, WorkflowRun } from '../model.ts';
import { fill, identifiers, idOf, type Json, links, nodeId, timestamp } from './common.ts';
import { repositoryJson, repositoryUrls, userJson } from './repositories.ts';

export function workflowPath(file: string): string {
  return `.github/workflows/${file}`;
}

export function runUrls(site: Site, repository: HostedRepository, { id }: WorkflowRun): { api: string; web: string } {
  const { api, web } = repositoryUrls(site, repository);
  return { api: `${api}/actions/runs/${id}`, web: `${web}/actions/runs/${id}` };
}

export async function workflowRunJson(site: Site, repository: HostedRepository, run: WorkflowRun): Promise<Json> {
  const { api, web } = runUrls(site, repository, run);
  return {
    ...identifiers('WFR', run.id),
    ...links(api, 'artifacts cancel check_suite jobs logs rerun workflow'),
    ...fill('created_at updated_at run_started_at', timestamp(run.createdAt)),
    ...fill('actor triggering_actor', userJson(site, run.actor)),
    ...fill('repository head_repository', repositoryJson(site, repository)),
    ...fill('name display_title', run.workflow),
    check_suite_id: run.id,
    check_suite_node_id: nodeId('CS', run.id),
    workflow_id: idOf(run.workflow),
    path: workflowPath(run.workflow),
    event: 'workflow_dispatch',
    run_number: run.number,
    run_attempt: 1,
    previous_attempt_url: null,
    status: run.status,
    conclusion: run.conclusion,
    head_branch: run.ref,
    head_sha: run.commit,
    head_commit: await headCommitJson(repository, run.commit),
    pull_requests: [],
    url: api,
    html_url: web,
  };
}
