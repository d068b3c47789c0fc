import type { Component } from '../release/component.ts';
import type { Config } from './schema.ts';

export function componentsOf(config: Config, repository: { fullName: string }): Component[] {
  return [rootComponent(config, repository)];
}

/** The whole repository as one component, named after it. */
export function rootComponent({ github }: Config, { fullName }: { fullName: string }): Component {
  return {
    name: fullName.slice(fullName.indexOf('/') + 1),
    path: '.',
    versionFile: github.version_file,
    changelogFile: github.changelog_file,
    tagFormat: github.version_tag_format,
    bump: {
      majorLabels: github.major_bump_labels,
      minorLabels: github.minor_bump_labels,
      readsTitles: github.bump_from === 'titles',
    },
  };
}
