import { findComponents, releaseSettings } from '../../config/components.ts';
import { during } from '../../lib/progress.ts';
import type { Component } from '../../release/component.ts';
import type { Source } from '../../release/manifests/package.ts';
import type { PlannedRelease } from '../../release/plan/index.ts';
import type { GitRepository } from '../../services/git/repository.ts';
import { commitsOfTags, listTags } from '../../services/git/tags.ts';
import { Archive } from './archive.ts';
import { Graph } from './graph.ts';
import { baseOf, madeOn, type RealRelease, realReleases, states } from './real.ts';
import { type Project, type Replayed, replay } from './replay.ts';

export const USUAL_COUNT = 20;

export interface Trial extends Project {
  git: GitRepository;
  tip: string;
  /** The files that go with the config. They say which components there are. */
  files: Source;
  last: number;
  /** Ends the backtest early, with what it has so far. */
  signal?: AbortSignal | undefined;
}

/** A real release beside what the config would have made, or one that only the config would have made. */
export interface Comparison {
  component: string;
  /** The commit that was tagged. */
  commit: string;
  actual: string | null;
  replayed: string | null;
  isSame: boolean;
  reason: string;
}

export interface Backtest {
  /** Newest first. */
  releases: Comparison[];
  /** Versions that would have been released beside those, and that the team never made. */
  others: Comparison[];
  /** How many releases there was no time for. */
  unreplayed: number;
  /** What the result cannot take into account. */
  caveats: string[];
}

/** What the tags say has happened. */
interface Happened {
  components: Component[];
  tags: Map<string, string>;
  all: RealRelease[];
}

/** Replays the last releases of a branch under a config, and changes nothing. */
export async function backtest(trial: Trial): Promise<Backtest> {
  const { git, tip, config, signal } = trial;
  const graph = new Graph(await git.git(['rev-list', '--topo-order', '--parents', tip, '--']));
  const tags = commitsOfTags(await listTags(git));
  const components = await findComponents(config, trial.repository, trial.files);
  const all = realReleases(components, tags, graph);
  const wanted = madeOn(trial.agent.branch, config, withoutFirsts(all), graph).slice(0, trial.last);
  const archive = new Archive(git, graph, signal);
  const replays = new Map<string, Replayed>();
  const releases: Comparison[] = [];
  const others = new Map<string, Comparison>();
  for (const real of wanted) {
    const base = await baseOf(git, graph, real);
    const key = `${base} ${real.commit}`;
    const activity = `Replaying release ${releases.length + 1} of ${wanted.length}`;
    const replayed = replays.get(key) ?? (await during(activity, () => replayBefore(trial, archive, tags, base, real)));
    if (!replayed) break;
    releases.push(compare(real, replayed));
    if (replays.has(key)) continue;
    replays.set(key, replayed);
    for (const planned of replayed.releases) {
      if (await wasMade(git, { components, tags, all }, planned, real.commit)) continue;
      others.set(planned.tag, { ...describe(planned), commit: real.commit, actual: null, isSame: false });
    }
  }
  return {
    releases,
    others: [...others.values()],
    unreplayed: wanted.length - releases.length,
    caveats: await caveatsOf(trial),
  };
}

/** A component's first release follows no rule: somebody chose its version. */
function withoutFirsts(newestFirst: RealRelease[]): RealRelease[] {
  const firsts = new Map(newestFirst.map((release) => [release.component, release]));
  return newestFirst.filter((release) => firsts.get(release.component) !== release);
}

/** Nothing if the time ran out, since a step may then have failed for no other reason. */
async function replayBefore(
  trial: Trial,
  archive: Archive,
  tags: Map<string, string>,
  base: string,
  real: RealRelease,
): Promise<Replayed | undefined> {
  const earlier = [...tags].filter(([, commit]) => commit !== real.commit);
  const replayed = await replay(trial, archive.filesAt(base), archive.pastAt(base, earlier)).catch((fault: unknown) => {
    if (!trial.signal?.aborted) throw fault;
    return undefined;
  });
  return trial.signal?.aborted ? undefined : replayed;
}

function compare({ component, commit, tag }: RealRelease, { releases, whyNot }: Replayed): Comparison {
  const planned = releases.find(({ path }) => path === component.path);
  if (!planned)
    return {
      component: component.name,
      commit,
      actual: tag,
      replayed: null,
      isSame: false,
      reason: whyNot(component.name),
    };
  return { ...describe(planned), commit, actual: tag, isSame: planned.tag === tag && !planned.isUntagged };
}

function describe({
  component,
  tag,
  isUntagged,
  reason,
}: PlannedRelease): Pick<Comparison, 'component' | 'replayed' | 'reason'> {
  return { component, replayed: tag, reason: isUntagged ? `${reason} It is private, so it gets no tag.` : reason };
}

/**
 * Whether the team made it too, or something that it is compared with. They may have made it later, if they release
 * components one at a time, or have given it no tag.
 */
async function wasMade(
  git: GitRepository,
  { components, tags, all }: Happened,
  planned: PlannedRelease,
  commit: string,
): Promise<boolean> {
  if (tags.has(planned.tag) || all.some((real) => real.commit === commit && real.component.path === planned.path))
    return true;
  const component = components.find(({ path }) => path === planned.path);
  return planned.isUntagged || (component !== undefined && states(git, commit, component.versionFile, planned.version));
}

async function caveatsOf({ config, git }: Trial): Promise<string[]> {
  const isByMerges = ['labels', 'titles'].includes(releaseSettings(config).bump.from);
  const isShallow = (await git.git(['rev-parse', '--is-shallow-repository'])) === 'true';
  return [
    ...(isByMerges ? ['Merges are known only by their commits, and have no labels: only GitHub knows those.'] : []),
    ...(isShallow ? ['The checkout is shallow, so earlier tags and changes may be missing.'] : []),
  ];
}
