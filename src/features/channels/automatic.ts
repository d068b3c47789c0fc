import { messageOf } from '../../lib/faults.ts';
import { channelBefore, FIRST_CHANNEL, planMove, Refusal } from '../../release/channels/channels.ts';
import { failures, runsOfRelease } from '../../release/channels/promotion-checks.ts';
import { predatesRestore, wasInBackup } from '../../store/backup/after-restore.ts';
import type { Sql } from '../../store/database.ts';
import { getProject, type Project, withComponent } from '../../store/projects.ts';
import { getRun } from '../../store/runs.ts';
import type { Services } from '../server/services.ts';
import { checkJournal } from './checks.ts';
import { releaseRunOf } from './queries/promotions.ts';
import type { Untried } from './queries/reviews.ts';
import { claimReviews, postponeReview, untriedVersions } from './queries/reviews.ts';
import { draftPromotion, requestPromotion } from './request.ts';
import { BY_ITSELF, channelsOf, rulesOf, whyFrozen, whyHeld } from './rules.ts';

/** How often a project is looked at while a version of it waits to go on. */
const REVIEW_MS = 2000;

/** With none waiting, it is left for this long, unless its channels or its config change. */
const IDLE_MS = 3_600_000;

/** However many versions are soaking or await a build, a sweep looks at no more projects than this. */
const PROJECTS_PER_SWEEP = 20;

/** A refused promotion has already queried registries and GitHub, so it is not tried again for this long. */
const AFTER_REFUSAL_MS = 60_000;

/** A version that could go on by itself, and the channel that would take it. */
interface Candidate extends Untried {
  channel: string;
}

/** Promotes what is ready into the channels that ask for it. It goes by what is stored, so no moment can be missed. */
export class AutomaticPromotion {
  readonly #services: Services;
  /** When each refused candidate is tried again. To forget one only brings that forward. */
  readonly #refused = new Map<string, number>();

  constructor(services: Services) {
    this.#services = services;
  }

  async review(stopping: AbortSignal): Promise<void> {
    const { database } = this.#services;
    for (const [key, until] of this.#refused) if (until <= performance.now()) this.#refused.delete(key);
    for (const review of await claimReviews(database, REVIEW_MS, PROJECTS_PER_SWEEP)) {
      if (stopping.aborted) return;
      const project = await getProject(database, review.project);
      const candidates = await candidatesOf(database, project);
      if (candidates.length === 0) await postponeReview(database, review, IDLE_MS);
      for (const candidate of candidates) if (!stopping.aborted) await this.#consider(project, candidate);
    }
  }

  async #consider(project: Project, candidate: Candidate): Promise<void> {
    const key = `${project.key} ${candidate.path} ${candidate.channel} ${candidate.version}`;
    const isSoaking = candidate.ageMs !== null && candidate.ageMs < rulesOf(project, candidate.channel).soak;
    if (isSoaking || this.#refused.has(key)) return;
    await promoteIfReady(this.#services, project, candidate).catch((error: unknown) => {
      this.#services.log[error instanceof Refusal ? 'info' : 'warn'](
        { project: project.id, path: candidate.path, channel: candidate.channel, version: candidate.version },
        messageOf(error),
      );
      this.#refused.set(key, performance.now() + AFTER_REFUSAL_MS);
    });
  }
}

/** Each version is tried once, so one that failed, was rejected or was rolled back is left to people. */
async function candidatesOf(sql: Sql, project: Project): Promise<Candidate[]> {
  const channels = channelsOf(project);
  const candidates: Candidate[] = [];
  for (const channel of channels.filter((name) => name !== FIRST_CHANNEL && rulesOf(project, name).auto_promote)) {
    for (const untried of await untriedVersions(sql, project.key, channelBefore(channels, channel), channel)) {
      const own = { ...project, path: untried.path };
      if (!whyFrozen(own, channel) && !whyHeld(own, channel)) candidates.push({ ...untried, channel });
    }
  }
  return candidates;
}

async function promoteIfReady(
  services: Services,
  { key }: Project,
  { path, channel, version }: Candidate,
): Promise<void> {
  const { database } = services;
  const release = await releaseRunOf(database, { key, path }, version);
  if (release && runsOfRelease(release).some(({ state }) => state !== 'succeeded')) return;
  const project = await withComponent(database, { key }, path);

  const route = planMove(channelsOf(project), undefined, channel);
  const workload = await draftPromotion(database, project, route, { actor: BY_ITSELF, force: false });
  if (failures(await checkJournal(database, project, workload)).length > 0) return;
  const isInDoubt = await isOlderThanRestore(database, project, version, release?.id);
  await requestPromotion(services, project, { ...workload, isInDoubt }, BY_ITSELF);
}

/**
 * A version from before a restore may have been promoted in the history that was lost, and no person is asking for it
 * now.
 */
async function isOlderThanRestore(sql: Sql, project: Project, version: string, run?: number): Promise<boolean> {
  if (await wasInBackup(sql, project, version)) return true;
  return run !== undefined && predatesRestore(sql, (await getRun(sql, run)).workload);
}
