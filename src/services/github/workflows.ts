import { z } from 'zod';
import { LastingFault, messageOf } from '../../lib/faults.ts';
import type { BuildUpdate } from '../../release/builds/build.ts';
import { type Api, PAGE, unless } from './api.ts';
import { statusOf } from './faults.ts';
import type { RenewedToken } from './tokens.ts';

export const workflowRunPayload = z.object({
  id: z.int(),
  run_number: z.int32().optional(),
  event: z.string().default('workflow_dispatch'),
  path: z.string().optional(),
  head_branch: z.string().nullish(),
  head_sha: z.string().optional(),
  status: z.string().nullish(),
  conclusion: z.string().nullish(),
  html_url: z.string().optional(),
  created_at: z.coerce.date().optional(),
  updated_at: z.coerce.date().nullish().catch(null),
  actor: z.object({ login: z.string() }).nullish(),
});

const dispatchPayload = z.object({ workflow_run_id: z.int(), html_url: z.string().optional() });
const runsPayload = z.object({ workflow_runs: z.array(workflowRunPayload) });

export type WorkflowRun = z.output<typeof workflowRunPayload>;

/** A workflow's file name, and the tag or branch that it runs at. */
export type WorkflowAddress = { workflow: string; ref: string };

const CONCLUSIONS = new Map<string, BuildUpdate['state']>([
  ['success', 'passed'],
  ['neutral', 'passed'],
  ['cancelled', 'canceled'],
  ['skipped', 'canceled'],
  ['stale', 'canceled'],
  ['action_required', 'blocked'],
]);

export function toBuildUpdate(run: WorkflowRun): BuildUpdate {
  const { id, run_number: number, html_url: url, head_sha: commit, status, conclusion } = run;
  const known = { remoteId: String(id), number, url, commit };
  // A run waits for an environment's reviewers.
  if (status !== 'completed') return { ...known, state: status === 'waiting' ? 'blocked' : 'running' };
  const state = CONCLUSIONS.get(conclusion ?? '') ?? 'failed';
  const isPlain = ['success', 'failure', 'cancelled'].includes(conclusion ?? '');
  const reason = isPlain ? undefined : `GitHub concluded it as ${conclusion}.`;
  return { ...known, state, reason, finishedAt: run.updated_at ?? undefined };
}

/** One repository's GitHub Actions. */
export class Workflows {
  readonly #api: Api;
  readonly #credentials: RenewedToken;

  constructor(api: Api, credentials: RenewedToken) {
    this.#api = api;
    this.#credentials = credentials;
  }

  /** Older servers do not say which run they have started. */
  async dispatch(address: WorkflowAddress, inputs: Record<string, string>): Promise<BuildUpdate> {
    const { octokit, name } = this.#api;
    const send = (more: object): Promise<{ data: unknown }> =>
      octokit.actions.createWorkflowDispatch({
        ...name,
        workflow_id: address.workflow,
        ref: address.ref,
        ...(Object.keys(inputs).length > 0 && { inputs }),
        ...more,
      });
    const { data } = await send({ return_run_details: true })
      // A server that does not know the parameter may refuse it, and has then started nothing.
      .catch((fault: unknown) => (isAboutRunDetails(fault) ? send({}) : Promise.reject(fault)))
      .catch((fault: unknown) => this.#explain(fault, address));
    const run = dispatchPayload.safeParse(data).data;
    return { state: 'running', remoteId: run && String(run.workflow_run_id), url: run?.html_url };
  }

  /** The latest runs that were dispatched there, oldest first. If GitHub lacks the workflow, the dispatch says so. */
  async dispatchedRuns(address: WorkflowAddress): Promise<WorkflowRun[]> {
    const { octokit, name } = this.#api;
    const query = { workflow_id: address.workflow, event: 'workflow_dispatch', branch: address.ref };
    const listing = unless([404], octokit.actions.listWorkflowRuns({ ...name, ...query, ...PAGE }));
    const reply = await listing.catch((fault: unknown) => this.#explain(fault, address));
    return reply ? runsPayload.parse(reply.data).workflow_runs.sort((a, b) => a.id - b.id) : [];
  }

  async run(id: number): Promise<WorkflowRun | undefined> {
    const { octokit, name } = this.#api;
    const reply = await unless([404], octokit.actions.getWorkflowRun({ ...name, run_id: id }));
    return reply && workflowRunPayload.parse(reply.data);
  }

  #explain(fault: unknown, { workflow, ref }: WorkflowAddress): never {
    const remedy = fault instanceof LastingFault ? remedyFor(statusOf(fault), workflow) : undefined;
    if (!(fault instanceof LastingFault) || !remedy) throw fault;
    // A token keeps the permissions that it was minted with.
    if (statusOf(fault) === 403) this.#credentials.discard();
    const said = messageOf(fault.cause)
      .replace(/ - https?:\S+$/, '')
      .slice(0, 300);
    throw new LastingFault(`GitHub would not run ${workflow} at ${ref}: ${said}. ${remedy}`, { cause: fault.cause });
  }
}

function isAboutRunDetails(fault: unknown): boolean {
  return statusOf(fault) === 422 && messageOf(fault).includes('return_run_details');
}

function remedyFor(status: number | undefined, workflow: string): string | undefined {
  if (status === 403) {
    return (
      'Give the App the permission "Actions: read and write" and the event "Workflow run", have an owner of the ' +
      'account accept that under its installed GitHub Apps, then retry the run.'
    );
  }
  if (status === 404)
    return `GitHub only knows a workflow that is on the default branch: add .github/workflows/${workflow} there.`;
  return status === 422 ? 'Check that the workflow is enabled, and what "expeditor validate" says of it.' : undefined;
}
