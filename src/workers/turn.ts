import { isDeepStrictEqual } from 'node:util';
import { Branch } from '../features/projects/branch.ts';
import type { Services } from '../features/server/services.ts';
import type { Lease } from '../store/journal/leases.ts';
import { getProject, type Project } from '../store/projects.ts';

/** A worker's hold on a project while it carries out one piece of its work. */
export class Turn {
  readonly services: Services;
  readonly lease: Lease;
  project: Project;
  #signal: AbortSignal;
  #branch: Branch | undefined;

  constructor(services: Services, lease: Lease, signal: AbortSignal, project: Project, previous?: Turn) {
    this.services = services;
    this.lease = lease;
    this.#signal = signal;
    this.project = project;
    if (previous && isDeepStrictEqual(previous.#branch?.repository, project.repository))
      this.#branch = previous.#branch;
  }

  /** `ageMs` is how long ago the work arrived, if a look at the branch since then will do for it. */
  begin(ageMs = 0): void {
    this.#branch?.resume(performance.now() - ageMs);
  }

  /** Aborted when the lease is lost, or when the server is stopping and can wait no longer. */
  get signal(): AbortSignal {
    return this.#signal;
  }

  get branch(): Branch {
    this.#branch ??= new Branch(this.services, this.project);
    return this.#branch;
  }

  /** While `work` goes on, `signal` cuts it off just as the turn's own does. */
  async alsoEndedBy<Result>(signal: AbortSignal, work: () => Promise<Result>): Promise<Result> {
    const own = this.#signal;
    this.#signal = AbortSignal.any([own, signal]);
    try {
      return await work();
    } finally {
      this.#signal = own;
    }
  }

  async reloadProject(): Promise<void> {
    this.project = await getProject(this.services.database, this.project.key);
  }
}
