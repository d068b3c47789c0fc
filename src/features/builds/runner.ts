import type { ReadFile } from '../../config/load.ts';
import type { Config } from '../../config/schema.ts';
import type { Build, BuildUpdate } from '../../release/builds/build.ts';
import type { Project } from '../../store/projects.ts';
import type { Services } from '../server/services.ts';

/** An entry of the config's `pipelines`. */
export type DeclaredPipeline = Config['pipelines'][number];

/** A stored build, with what its runner needs to start it. */
export interface Launch {
  build: Build;
  project: Project;
  pipeline: DeclaredPipeline;
  /** The repository's files at the build's commit. */
  read: ReadFile;
  /** No attempt to start it was made before this time, even by a journal that has since been replaced. */
  since: Date;
  /** It may have been built already, before a backup was restored. Only a runner with records of its own can tell. */
  isInDoubt?: boolean;
}

/** Something that carries out builds. What it learns of one later, it hands to `recordBuildUpdate`. */
export interface Runner {
  /**
   * Starts the build unless that has been done, and does not wait for it. It is called again after a passing fault or a
   * crash, until what it returns has been stored. After a lasting fault the stored build is deleted.
   */
  start(services: Services, launch: Launch): Promise<BuildUpdate>;
  /** Asks how a build stands, for a runner whose news can be lost. Nothing if the runner does not have it yet. */
  look?(services: Services, build: Build): Promise<BuildUpdate | undefined>;
}
