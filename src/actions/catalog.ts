import { type LoadedConfig, type LoadOptions, loadConfig, type ReadFile } from '../config/load.ts';

/** Loads a config against the actions that exist. Everything above this folder loads configs through here. */
export function loadProjectConfig(read: ReadFile, options: LoadOptions): Promise<LoadedConfig> {
  return loadConfig(read, options);
}
