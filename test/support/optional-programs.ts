import { findProgram, onPath } from './system.ts';

/** A program that `.ci/run` does not install, so its tests may skip even in CI. */
export function findOptionalProgram(name) {
  const found = onPath(name);
  if (!found) console.warn(`Skipping the tests that need ${name}: it is not installed.`);
  return found;
}

/** A program that `.ci/run` installs only where there is micromamba. */
export const findCondaProgram = (name) => (onPath('micromamba') ? findProgram(name) : findOptionalProgram(name));
