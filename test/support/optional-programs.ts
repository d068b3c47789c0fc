import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { findProgram } from './system.ts';

export const onPath = (name) =>
  process.env.PATH.split(delimiter)
    .map((directory) => join(directory, name))
    .find(existsSync);

/** A program that `.ci/run` does not install, so its tests may skip even in CI. */
export function findOptionalProgram(name) {
  const found = onPath(name);
  if (!found) console.warn(`Skipping the tests that need ${name}: it is not installed.`);
  return found;
}

/** A program that `.ci/run` installs only where there is micromamba. */
export const findCondaProgram = (name) => (onPath('micromamba') ? findProgram(name) : findOptionalProgram(name));
