import { isDeepStrictEqual } from 'node:util';
import { Branch } from '../features/projects/branch.ts';
import type { Services } from '../features/server/services.ts';
import type { Lease } from '../store/journal/leases.ts';
import { getProject, type Project } from '../store/projects.ts';

/** A project that this worker holds, as it stands for one piece of its work. */
export class LeasedProject {
  readonly services: Services;
  readonly lease: Lease;
  /** Aborted when the lease is lost, or when the server is stopping and can wait no longer. */
  readonly signal: AbortSignal;
  project: Project;
  #branch: Branch | undefined;

  constructor(services: Services, lease: Lease, signal: AbortSignal, project: Project, previous?: LeasedProject) {
    this.services = services;
    this.lease = lease;
    this.signal = signal;
    this.project = project;
    if (previous && isDeepStrictEqual(previous.#branch?.repository, project.repository)) {
      this.#branch = previous.#branch;
    }
  }

  /** `ageMs` is how long ago the work arrived. A fetch that began since then will do for it. */
  begin(ageMs = 0): void {
    this.#branch?.resume(performance.now() - ageMs);
  }

  get branch(): Branch {
    this.#branch ??= new Branch(this.services, this.project);
    return this.#branch;
  }

  async reloadProject(): Promise<void> {
    this.project = await getProject(this.services.database, this.project.key);
  }
}
