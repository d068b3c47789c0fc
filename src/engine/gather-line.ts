import { posix } from 'node:path';
import type { ReadFile } from '../config/inherit.ts';
import { readIfFit } from '../config/read-if-fit.ts';
import type { Config } from '../config/schema.ts';
import { decodeText } from '../lib/text-file.ts';
import { isPrerelease } from '../release/artifacts/packages.ts';
import { isLower } from '../release/channels/channels.ts';
import type { Component } from '../release/component.ts';
import type { ComponentState } from '../release/plan.ts';
import { goModulePath } from '../release/versions/go-module.ts';
import type { Line, TaggedVersions } from '../release/versions/lines.ts';
import type { VersionFile } from '../release/versions/version-file.ts';
import type { Execution } from './execution.ts';
import type { Git } from './ports.ts';
import { firstHeld, taggedReleases } from './tagged-releases.ts';
/** Where a component stands among the versions of its branch. Nothing under `compat: chef`, whose bot looks at neither. */
export async function gatherLine(
  { ports }: Execution,
  config: Config,
  component: Component,
  { file, read }: { file: VersionFile; read: ReadFile },
): Promise<ComponentState['line']> {
  if (config.compat === 'chef') return undefined;
  const { agent, git } = ports;
  const others = config.release_branches.filter(({ name }) => name !== agent.branch);
  // A branch that was made before the default branch's config listed it does not list itself.
  const declared =
    config.release_branches.find(({ name }) => name === agent.branch) ?? (await ports.declaredBranch?.());
  const rules: Line = {
    constraint: agent.versionConstraint,
    prerelease: declared?.prerelease,
    graduating: others.flatMap(({ prerelease }) => prerelease ?? []),
    isPython: posix.basename(component.versionFile) === 'pyproject.toml',
  };
  const goMod = component.tagFormat === 'v{{version}}' && (await readIfFit(read, posix.join(component.path, 'go.mod')));
  const goModule = goMod ? goModulePath(decodeText(goMod).text) : undefined;
  return { rules, goModule, tags: await taggedVersions(git, component, file.version ?? '') };
}

async function taggedVersions(git: Git, component: Component, current: string): Promise<TaggedVersions> {
  const releases = await taggedReleases(git, component);
  const higher = releases.filter(({ version }) => isLower(current, version));
  const ahead = (await firstHeld(git, higher))?.version;
  const finals = isPrerelease(ahead ?? current) ? releases.filter(({ version }) => !isPrerelease(version)) : [];
  return { ahead, stable: (await firstHeld(git, finals))?.version, all: releases.map(({ version }) => version) };
}
