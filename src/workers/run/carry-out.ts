import { BOT } from '../../features/channels/moves.ts';
import { moveChannel } from '../../features/channels/queries/channels.ts';
import { ROLLBACK } from '../../features/channels/rollback-steps.ts';
import { whySuperseded } from '../../features/channels/superseded.ts';
import { changeOf, recordRelease } from '../../features/releases/record.ts';
import { LastingFault } from '../../lib/faults.ts';
import { FIRST_CHANNEL, isLower } from '../../release/channels/channels.ts';
import { mergesReleasedBy } from '../../release/workloads/workload.ts';
import { BranchMoved } from '../../services/git/push.ts';
import { findScriptCommits } from '../history.ts';
import { matchAgain } from '../intake.ts';
import { readProject, storeReading } from '../reading.ts';
import { admitPromotion } from './admission.ts';
import { attemptCommit } from './attempt.ts';
import { Cancelled } from './cancellation.ts';
import { keepDiff } from './diff.ts';
import { cancelRun, endRun, logFields } from './ending.ts';
import { moveArtifactsBack } from './move-back.ts';
import type { RunRecord } from './record.ts';
import { advanceStep, isWaiting } from './steps.ts';
import { inWorkspace } from './workspace.ts';

/** How many lost races are answered at once. After that the branch is too busy, and the run backs off. */
const QUICK_REDOS = 5;

/** Takes a run from wherever it stands to its end: pre-commit steps, the commit, post-commit steps. */
export async function carryOut(record: RunRecord): Promise<void> {
  const { run, turn } = record;
  run.state = 'running';
  turn.services.log.info(logFields(run), `Run ${run.id}: started.`);
  // Whoever retries it may have followed a remedy that names a permission.
  if (run.stops > 0) turn.services.github?.discardTokens(turn.project.repository);
  try {
    const superseded = await whySuperseded(turn.services.database, turn.project, run);
    if (superseded) throw new Cancelled(superseded);
    const unmatched = run.subscription === null && (await matchAgain(turn, run));
    if (unmatched) throw new Cancelled(unmatched);
    if (run.subscription === ROLLBACK) return await moveArtifactsBack(record).then(() => endRun(record));
    for (const { name, state, reason } of await admitPromotion(turn, run.workload))
      record.log.line(`Check ${name}: ${state}. ${reason}`);
    if (run.committed) await resume(record);
    else await reachCommit(record);
  } catch (error) {
    if (error instanceof Cancelled) return cancelRun(record, error.message);
    throw error;
  }
  await runPostCommit(record);
  await endRun(record);
}

async function reachCommit(record: RunRecord, redos = 0): Promise<void> {
  try {
    await attemptCommit(record);
  } catch (fault) {
    if (!(fault instanceof BranchMoved) || redos === QUICK_REDOS) throw fault;
    record.log.line(`${fault.message} Starting again from its new tip.`);
    record.turn.branch.forgetTip();
    if (redos > 0) await refuseRaceWithItself(record);
    return reachCommit(record, redos + 1);
  }
  await recordCommit(record);
}

/** A script that pushes behind the run's back would win every race. */
async function refuseRaceWithItself({ run, turn: { branch } }: RunRecord): Promise<void> {
  if ((await findScriptCommits(branch, run.base)).length === 0) return;
  throw new LastingFault(
    `A script keeps pushing to ${branch.name} from a clone of its own, so the run can never push. ` +
      'Have it commit in the checkout that it is given, or give it post_commit: true.',
  );
}

/** A new version starts in the first channel. */
async function recordCommit(record: RunRecord): Promise<void> {
  const { branch, project } = record.turn;
  const { base, commit, version } = record.run;
  if (!base || !commit) return;
  // Should what follows fail, the run is stored as committed and never comes here again.
  if (version) {
    const move = { project: project.key, channel: FIRST_CHANNEL, version, by: BOT, reason: record.run.workload.name };
    record.withNextSave(async (sql) => void (await moveChannel(sql, { ...move, kind: 'release' })));
    const release = {
      run: record.run.id,
      component: project.repository.fullName.replace(/.*\//, ''),
      path: '.',
      previous: [project.version ?? undefined].find((previous) => isLower(previous, version)),
      version,
      tag: record.run.tag ?? undefined,
      commit,
      changes: mergesReleasedBy(record.run.workload, project).map(changeOf),
    };
    record.withNextSave((sql) => recordRelease(sql, project, release));
  }
  await keepDiff(record, base, commit);
  const reading = await readProject(record.turn.services, project, {
    tip: commit,
    loaded: await branch.requireConfig(base),
    read: branch.filesAt(commit),
  });
  await record.save((sql) => storeReading(sql, project, reading));
}

/** The clone may be gone or behind. A run with no commit of its own moves to the tip, where a script may be mended. */
async function resume({ run, turn }: RunRecord): Promise<void> {
  const { clone, name } = turn.branch;
  const tip = await turn.branch.tip();
  if (!run.commit) run.base = tip;
  else if (!(await clone.objects.read(run.commit)) && run.steps.some(({ phase }) => phase === 'post-commit')) {
    await clone.requireHistory(tip);
    throw new LastingFault(
      `The run's commit ${run.commit} is no longer on ${name}; was the branch force-pushed? Put it back and retry the run, or cancel the run.`,
    );
  }
}

async function runPostCommit(record: RunRecord): Promise<void> {
  const { run, turn } = record;
  const steps = run.steps.filter((step) => step.phase === 'post-commit');
  if (steps.length === 0 || !run.base) return;
  const { config } = await turn.branch.requireConfig(run.base);
  const release = run.version && run.tag ? { version: run.version, tag: run.tag } : undefined;
  await inWorkspace(record, run.commit ?? run.base, async (workspace) => {
    for (const step of steps) if (!isWaiting(record)) await advanceStep({ record, config, workspace, release }, step);
  });
}
