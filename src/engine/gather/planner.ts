import { findComponents, tiesOf } from '../../config/components.ts';
import type { Candidate } from '../../release/changes/candidate.ts';
import { fromPullRequest } from '../../release/changes/candidate.ts';
import { readsMerges } from '../../release/changes/levels.ts';
import type { Component } from '../../release/component.ts';
import { isCalled } from '../../release/component.ts';
import type { ComponentState, Planned, ReleasePlan } from '../../release/plan/index.ts';
import { narrowed, planRelease } from '../../release/plan/index.ts';
import { isBotCommit } from '../../release/repositories/commit-message.ts';
import type { PullRequest } from '../../release/repositories/pull-request.ts';
import { isMergedInto } from '../../release/repositories/pull-request.ts';
import { inMergeOrder } from '../../release/repositories/stack.ts';
import type { Step } from '../../release/runs/run.ts';
import { hasIdentifier } from '../../release/versions/lines.ts';
import { isPrerelease } from '../../release/versions/order.ts';
import { BRANCH_UPDATED, pushVariables } from '../../release/workloads/branch-update.ts';
import { everythingOn, mergeKey } from '../own-commits.ts';
import { Changesets } from './changesets.ts';
import type { Shared } from './component.ts';
import { ComponentFacts } from './component.ts';
import type { Ground } from './ground.ts';
import { isForMerges } from './scope.ts';
import { Survey } from './survey.ts';

interface Project extends Shared {
  components: Component[];
  facts: Map<Component, ComponentFacts>;
}

/** Gathers from git what a plan depends on, and has `planRelease` decide. One serves one attempt of a run. */
export class Planner {
  readonly #ground: Ground;
  #project: Promise<Project> | undefined;
  #latest: { inputs: string; plan: ReleasePlan } | undefined;
  /** The last plan released nothing only because nothing was pending and no step had changed a file. */
  #awaitsChanges = false;

  constructor(ground: Ground) {
    this.#ground = ground;
  }

  /** As the files had them when they were first asked for. */
  async components(): Promise<Component[]> {
    return (await this.#open()).components;
  }

  async factsOf(component: Component): Promise<ComponentFacts> {
    const project = await this.#open();
    return project.facts.get(component) ?? new ComponentFacts(this.#ground, project, component);
  }

  /** The components whose files the workload's merges have changed. */
  async changedByMerges(): Promise<Component[]> {
    const { components, survey } = await this.#open();
    const { merges, ports } = this.#ground.execution;
    const changed = await Promise.all(
      merges.map(async (merge) => survey.ownersOf(await ports.lookups.changedPaths(merge))),
    );
    return components.filter(({ path, bump }) => readsMerges(bump) && changed.some((owners) => owners.has(path)));
  }

  /**
   * The plan is made before the first step. The bump asks for it again, and gets a new one only if a script before it
   * has changed what counts, or if another bump than the expected one runs. `pullRequests` are those that its filters allow.
   */
  async plan({ filters }: Step, pullRequests: PullRequest[]): Promise<ReleasePlan> {
    const { execution, workspace, earlier } = this.#ground;
    const { repository, agent } = execution.ports;
    const project = await this.#open();
    const wanted = this.#wanted(project);
    const asking = pullRequests.filter((each) => !isMergedInto(each, repository.id, agent.branch));
    const files = await Promise.all(wanted.map((facts) => facts.versionFile()));
    const isTrain = execution.cause === undefined && wanted.some(({ scope }) => scope === 'everything');
    const edited = isTrain ? (execution.editedPaths ?? (await workspace.changedPaths())) : [];
    const inputs = JSON.stringify([files.map(({ version }) => version), filters, asking.map(({ url }) => url), edited]);
    if (this.#latest?.inputs === inputs) return this.#latest.plan;

    const due = edited.length > 0 ? project.survey.ownersOf(edited) : new Set();
    const states = new Map<Component, ComponentState>();
    for (const facts of wanted) {
      const { component, scope } = facts;
      // Nothing says which of several components a pull request elsewhere is about.
      const askers = component.isWhole ? asking.map((each) => fromPullRequest(each, component.bump)) : [];
      const isDue = scope === 'everything' ? due.has(component.path) : execution.merges.length + askers.length === 0;
      states.set(component, await facts.state(await facts.versionFile(), filters, askers, isDue));
    }
    // A later attempt has to search for the script's push from the same commit again.
    const pushedBy = [...states.values()].some(({ pushed }) => pushed) ? earlier : null;
    const planned = narrowed(
      await this.#decide(project, pushedBy?.base ?? workspace.base, states),
      this.#concerned(project),
    );
    const reach = pushedBy
      ? { merges: pushedBy.merges, includes: pushedBy.includes }
      : await this.#reach(project, planned);
    const plan = { ...planned.plan, ...reach, ...(await this.#changesetsUsed(project, planned)) };
    this.#awaitsChanges = isTrain && edited.length === 0 && plan.releases.length + plan.refused.length === 0;
    this.#latest = { inputs, plan };
    execution.run.plan = plan;
    return plan;
  }

  /** Every change that has been found for any component. */
  async changesSeen(): Promise<Candidate[]> {
    const { facts } = await this.#open();
    return (await Promise.all([...facts.values()].map((each) => each.seen()))).flat();
  }

  /** The files that the steps have changed since the bump found nothing to release. Such changes need a version too. */
  async editedSince(): Promise<string[]> {
    return this.#awaitsChanges ? this.#ground.workspace.changedPaths() : [];
  }

  #open(): Promise<Project> {
    const { execution, config, workspace } = this.#ground;
    this.#project ??= findComponents(config, execution.ports.repository, workspace).then((components) => {
      let changesets: Promise<Changesets> | undefined;
      const shared: Shared = {
        survey: new Survey(execution, components, this.#ground.proposing),
        changesets() {
          changesets ??= Changesets.read(execution.ports.git, workspace, components);
          return changesets;
        },
      };
      const facts = new Map(components.map((each) => [each, new ComponentFacts(this.#ground, shared, each)]));
      return { ...shared, components, facts };
    });
    return this.#project;
  }

  /** A release pull request for some components takes its versions from the plan for all, since a group counts from all. */
  #concerned(project: Project): Component[] {
    const paths = this.#ground.proposing?.paths;
    return this.#wanted(project).flatMap(({ component }) =>
      !paths || paths.includes(component.path) ? component : [],
    );
  }

  #wanted({ facts }: Project): ComponentFacts[] {
    const { only = [] } = this.#ground.proposing ? {} : this.#ground.execution.ports;
    return [...facts.values()].filter(
      ({ component }) => only.length === 0 || only.some((each) => isCalled(component, each)),
    );
  }

  /** What the prereleases held is looked for only once a version has turned out to be their final one. */
  async #decide({ facts }: Project, base: string, states: Map<Component, ComponentState>): Promise<Planned> {
    const ties = tiesOf(this.#ground.config);
    const planned = planRelease(base, states, ties);
    const finals = planned.plan.releases.filter(
      ({ previous = '', version, source }) => hasIdentifier(previous) && !isPrerelease(version) && source !== 'script',
    );
    if (finals.length === 0) return planned;
    const previousOf = new Map(finals.map(({ path, previous }) => [path, previous]));
    for (const [component, state] of states) {
      const previous = previousOf.get(component.path);
      if (previous) state.earlier = await facts.get(component)?.inPrereleases(state.file, previous);
    }
    return planRelease(base, states, ties);
  }

  async #changesetsUsed(project: Project, { plan }: Planned): Promise<Pick<ReleasePlan, 'changesets'>> {
    if (plan.releases.length === 0 || project.components[0]?.bump.from !== 'changesets') return {};
    return { changesets: (await project.changesets()).usedBy(new Set(this.#concerned(project))) };
  }

  /** Which other workloads the release stands in for. A release of only some components stands in for none. */
  async #reach(
    { components }: Project,
    { plan, others, batch }: Planned,
  ): Promise<Pick<ReleasePlan, 'includes' | 'merges' | 'push'>> {
    const { execution } = this.#ground;
    const { repository, agent, only = [] } = execution.ports;
    const isPartial = this.#ground.proposing ? plan.releases.length < components.length : only.length > 0;
    if (plan.releases.length === 0 || (isPartial && components.length > 1)) return {};
    const isOurs = (each: PullRequest): boolean => isMergedInto(each, repository.id, agent.branch);
    const joined = others.filter(isOurs);
    const merges = joined.length > 0 && isForMerges(execution) ? batch.filter(isOurs) : undefined;
    if (components.some(({ bump, isWhole }) => !isWhole || !readsMerges(bump))) {
      const inOrder = merges?.toSorted(inMergeOrder);
      return { includes: [everythingOn(agent.branch)], merges: inOrder, push: await this.#pushSince(plan.base) };
    }
    return joined.length > 0 ? { includes: joined.map(({ number }) => mergeKey(repository, number)), merges } : {};
  }

  /** The variables of the newest push that the release holds, if that is not the workload's own. */
  async #pushSince(base: string): Promise<ReleasePlan['push']> {
    const { run, cause, ports } = this.#ground.execution;
    if (run.workload.event !== BRANCH_UPDATED || !cause || cause === base) return undefined;
    const newest = (await ports.git.since(cause)).findLast((commit) => !isBotCommit(commit));
    return newest && pushVariables({ commit: newest.id, message: newest.message });
  }
}
