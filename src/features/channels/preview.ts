import { type Check, failures } from '../../release/channels/promotion-checks.ts';
import type { Shipment } from '../../release/channels/shipment.ts';
import { isLower } from '../../release/versions/order.ts';
import type { Promotion } from '../../release/workloads/stored.ts';
import type { Sql } from '../../store/database.ts';
import type { Actor } from '../../store/journal/audit.ts';
import { type Project, versionInChannel } from '../../store/projects.ts';
import type { ConfigServices } from '../server/services.ts';
import { checkJournal } from './checks.ts';
import { previewRoute } from './choose-component.ts';
import { pastRollbacks } from './queries/shipments.ts';
import { draftPromotion } from './request.ts';
import { channelsOf } from './rules.ts';
import { shipmentTo } from './shipments.ts';
import { type Gate, gatesAlong } from './way.ts';

/** What a promotion would do, as far as the journal tells. Other systems are asked only when it is requested. */
export interface Preview {
  promotion: Promotion;
  shipment: Shipment;
  failed: Check[];
  gates: Gate[];
}

/** The version to offer for each channel: the furthest along that is news to it, unless that one was rolled back anywhere. */
export async function versionsToOffer(sql: Sql, project: Project): Promise<Map<string, string | undefined>> {
  const channels = channelsOf(project);
  const held = channels.map((name) => versionInChannel(project, name));
  const rolledBack = new Set((await pastRollbacks(sql, project)).map(({ from }) => from));
  const offerAt = (position: number): string | undefined =>
    held
      .slice(0, position)
      .filter((version) => held[position] === undefined || isLower(held[position], version))
      .findLast((version) => version !== undefined && !rolledBack.has(version));
  return new Map(channels.map((name, position) => [name, offerAt(position)]));
}

export async function previewPromotion(
  services: ConfigServices,
  named: Project,
  { version, channel, actor }: { version: string; channel: string; actor: Actor },
): Promise<Preview> {
  const { database } = services;
  const { project, route } = await previewRoute(services, named, { promotable: version, to: channel });
  const workload = await draftPromotion(database, project, route, { actor, force: false });
  const { promotion } = workload;
  return {
    promotion,
    shipment: await shipmentTo(database, project, channel, promotion.version),
    failed: failures(await checkJournal(database, project, workload)),
    gates: gatesAlong(project, promotion),
  };
}
