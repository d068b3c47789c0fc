import { checkJournal, checkOutside } from '../../features/channels/checks.ts';
import { unseenFailures } from '../../features/channels/force.ts';
import { type PromotionRecord, promotionOf, savePromotion } from '../../features/channels/queries/promotions.ts';
import { requirePassed, requireUnfrozen } from '../../features/channels/request.ts';
import { whyHeld } from '../../features/channels/rules.ts';
import type { Gate } from '../../features/channels/way.ts';
import { gatesOf, isClosed } from '../../features/channels/way.ts';
import { LastingFault } from '../../lib/faults.ts';
import { counted } from '../../lib/text.ts';
import { Refusal } from '../../release/channels/channels.ts';
import type { Check } from '../../release/channels/promotion-checks.ts';
import { reasonsOf } from '../../release/channels/promotion-checks.ts';
import type { Promotion } from '../../release/workloads/stored.ts';
import { isPromotionIn, type PromotionWorkload, type Workload } from '../../release/workloads/workload.ts';
import type { Project } from '../../store/projects.ts';
import { asConcernedBy } from '../../store/projects.ts';
import type { LeasedProject } from '../leased-project.ts';

/**
 * Checks a promotion again now that it has its turn, and throws a lasting fault if it may not go on. Once it has been
 * admitted only a freeze stops it: what is half done has to be finished.
 */
export async function admitPromotion(leased: LeasedProject, workload: Workload): Promise<Check[]> {
  if (!isPromotionIn(workload, leased.project)) return [];
  await leased.reloadProject();
  return admit(leased, workload).catch((error: unknown) => {
    throw error instanceof Refusal ? new LastingFault(`The promotion was stopped. ${error.message}`) : error;
  });
}

async function admit(leased: LeasedProject, workload: PromotionWorkload): Promise<Check[]> {
  const { services, lease } = leased;
  const project = await asConcernedBy(services.database, leased.project, workload);
  requireUnfrozen(project, workload.promotion.targetChannel);
  const record = await promotionOf(services.database, workload);
  if (record?.state !== 'started') return [];
  const gates = await gatesOf(services.database, project, workload.promotion, record.approvers);
  requireConsent(project, workload.promotion, record, gates);
  const checks = [
    ...(await checkOutside(services, project, workload)),
    ...(await checkJournal(services.database, project, workload)),
  ];
  requirePassed(workload.promotion, checks);
  if (gates.length > 0) requireSeenByApprovers(record, checks);
  await lease.write((sql) => savePromotion(sql, { ...record, state: 'admitted' }));
  return checks;
}

/** The config and the channels may have changed since it was asked for and approved. */
function requireConsent(project: Project, promotion: Promotion, record: PromotionRecord, gates: Gate[]): void {
  const { version, sourceChannel, targetChannel } = promotion;
  const {
    workload: { promotion: asked },
    requester,
  } = record;
  const closed = gates.find(isClosed);
  if (closed) {
    throw new Refusal(
      'unapproved',
      `It has ${closed.approvers.length} of the ${counted(closed.needed, 'approval')} that ${closed.channel} now needs. Ask for it again.`,
    );
  }
  if (gates.length > 0 && asked.version !== version) {
    throw new Refusal(
      'unapproved',
      `${sourceChannel} has gone on to ${version}, which nobody has approved. Ask for it again.`,
    );
  }
  const held = requester.via === 'automatic' && whyHeld(project, targetChannel);
  if (held) throw new Refusal('held', held);
}

function requireSeenByApprovers(record: PromotionRecord, checks: Check[]): void {
  const unseen = unseenFailures(record, checks);
  if (unseen.length === 0) return;
  throw new Refusal('unapproved', `${reasonsOf(unseen)} Its approvers were not shown that. Ask for it again.`);
}
