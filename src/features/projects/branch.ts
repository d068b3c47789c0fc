import { join } from 'node:path';
import { loadProjectConfig } from '../../actions/catalog.ts';
import { CONFIG_PATH, type LoadedConfig, type ReadFile } from '../../config/load.ts';
import { LastingFault } from '../../lib/faults.ts';
import type { Repository } from '../../release/repositories/repository.ts';
import { Clone } from '../../services/git/clone.ts';
import { readFile } from '../../services/git/objects.ts';
import type { RepositoryClient } from '../../services/github/repository.ts';
import type { Project } from '../../store/projects.ts';
import { requireGitHub, type Services, whyNotServed } from '../server/services.ts';
import { ConfigFault, loadOptions } from './config-source.ts';

/** Acting on a tip this old is no worse than a slow fetch. A push still lands only on the real one. */
const FRESH_MS = 2000;

/** A project's branch, through the cached clone. One fetch serves both the matching of a workload and its first run. */
export class Branch {
  readonly repository: Repository;
  readonly name: string;
  readonly github: RepositoryClient;
  readonly clone: Clone;
  /** When the latest fetch began, and the tip since then or since our own push. Whoever else may push clears it. */
  sighting: { tip: string; at: number } | undefined;
  readonly #services: Services;
  readonly #configs = new Map<string, LoadedConfig>();
  #tip: string | undefined;

  constructor(services: Services, { repository, branch }: Pick<Project, 'repository' | 'branch'>) {
    const refusal = whyNotServed(services, repository.fullName);
    if (refusal) throw new LastingFault(refusal);
    this.repository = repository;
    this.name = branch;
    this.github = requireGitHub(services).repository(repository);
    this.clone = new Clone(join(services.settings.dataDir, 'clones', `${repository.id}.git`), this.github.remote);
    this.#services = services;
  }

  async tip(): Promise<string> {
    if (this.#tip) return this.#tip;
    const at = performance.now();
    const tip = await this.clone.fetch(this.name);
    if (!tip) throw new LastingFault(`The branch ${this.name} no longer exists. Restore it, then retry the run.`);
    this.#tip = tip;
    this.sighting = { tip, at };
    return tip;
  }

  /** The next look at the tip fetches again. */
  forgetTip(): void {
    this.#tip = undefined;
    this.sighting = undefined;
  }

  /** For a new turn. It needs no fetch if there was one only just now, and after its work arrived. */
  resume(arrivedAt: number): void {
    const { sighting } = this;
    if (sighting?.tip !== this.#tip) this.#configs.clear();
    this.forgetTip();
    if (!sighting || sighting.at < Math.max(arrivedAt, performance.now() - FRESH_MS)) return void this.#configs.clear();
    this.#tip = sighting.tip;
    this.sighting = sighting;
  }

  async holds(commit: string): Promise<boolean> {
    const tip = await this.tip();
    return (await this.clone.walker.walk({ tip, base: commit })) !== undefined || this.clone.isAncestor(commit, tip);
  }

  filesAt(commit: string): ReadFile {
    return async (path) => (await readFile(this.clone, commit, path))?.bytes;
  }

  async loadConfig(commit: string): Promise<LoadedConfig> {
    const loaded =
      this.#configs.get(commit) ??
      (await loadProjectConfig(this.filesAt(commit), loadOptions(this.#services, this.repository)));
    this.#configs.set(commit, loaded);
    return loaded;
  }

  async requireConfig(commit: string): Promise<Extract<LoadedConfig, { state: 'loaded' }>> {
    const loaded = await this.loadConfig(commit);
    if (loaded.state === 'loaded') return loaded;
    if (loaded.state === 'broken') throw new ConfigFault(loaded.findings);
    throw new LastingFault(`The branch ${this.name} has no ${CONFIG_PATH}. Restore it, then retry the run.`);
  }
}
