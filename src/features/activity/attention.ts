import type { Step } from '../../release/runs/run.ts';
import { storedSteps } from '../../release/runs/stored.ts';
import { type Promotion, storedPromotion, storedWorkload } from '../../release/workloads/stored.ts';
import type { Workload } from '../../release/workloads/workload.ts';
import type { JsonColumns, Sql } from '../../store/database.ts';

// What will not go on until a person acts, newest first.

export interface Scope {
  /** The ids of the repositories to look in, or null for all. */
  repositories: number[] | null;
  project?: number | undefined;
  limit: number;
}

interface Item {
  project: string;
  /** How many there are of its kind, whatever the limit. */
  total: number;
}

export interface StoppedRun extends Item {
  id: number;
  state: string;
  steps: Step[];
  workload: Workload;
  at: Date;
}

export interface AwaitedApproval extends Item {
  promotion: Promotion;
  at: Date;
}

export interface BlockedBuild extends Item {
  id: number;
  pipeline: string;
  version: string | null;
  at: Date;
}

export interface BrokenConfig extends Item {
  reason: string;
}

export interface Attention {
  runs: StoppedRun[];
  approvals: AwaitedApproval[];
  builds: BlockedBuild[];
  configs: BrokenConfig[];
}

const ITEM = `r.full_name || ':' || p.branch as project, (count(*) over ())::integer as total`;
const PROJECT = 'join expeditor.projects p on p.key = it.project';
const IN_SCOPE = `join expeditor.repositories r on r.id = p.repository_id
  where p.active and ($1::bigint[] is null or r.id = any($1)) and ($2::integer is null or p.key = $2)`;

export async function findAttention(sql: Sql, { repositories, project, limit }: Scope): Promise<Attention> {
  const find = <Row>(text: string, columns?: JsonColumns<Row>): Promise<Row[]> =>
    sql.query(text, [repositories, project ?? null, limit], columns);
  return {
    runs: await find<StoppedRun>(
      `select newest.*, run.state, run.steps, w.body as workload, coalesce(run.finished_at, run.created_at) as at
       from (select it.id, ${ITEM} from expeditor.runs it ${PROJECT} ${IN_SCOPE}
               and it.state in ('failed', 'waiting') and it.due_at is null order by it.id desc limit $3) newest
         join expeditor.runs run using (id) join expeditor.workloads w on w.key = run.workload
       order by id desc`,
      { workload: storedWorkload, steps: storedSteps },
    ),
    approvals: await find<AwaitedApproval>(
      `select it.workload->'promotion' as promotion, it.created_at as at, ${ITEM}
       from expeditor.promotions it ${PROJECT} ${IN_SCOPE} and it.state = 'proposed' order by it.id desc limit $3`,
      { promotion: storedPromotion },
    ),
    builds: await find(
      `select it.id, it.pipeline, it.version, it.changed_at as at, ${ITEM}
       from expeditor.builds it ${PROJECT} ${IN_SCOPE} and it.state = 'blocked' order by it.id desc limit $3`,
    ),
    configs: await find(
      `select p.reason, ${ITEM} from expeditor.projects p ${IN_SCOPE} and p.reason is not null order by 2 limit $3`,
    ),
  };
}
