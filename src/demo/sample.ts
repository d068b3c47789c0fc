import type { Files } from './github/index.ts';

export const MINOR_LABEL = 'Expeditor: Bump Version Minor';
export const SKIP_LABEL = 'Expeditor: Skip All';

export const MARKERS = `<!-- latest_release -->
<!-- latest_release -->

<!-- release_rollup -->
<!-- release_rollup -->

<!-- latest_stable_release -->
<!-- latest_stable_release -->
`;

const SCRIPT_ACTION = `
      - bash:.expeditor/update_version.sh:
          only_if: built_in:bump_version`;

/** A config with the usual actions. With `script`, it also runs the sample repository's script. */
export function sampleConfig(alias: string, script: boolean): string {
  return `project:
  alias: "${alias}"
slack:
  notify_channel: releases
github:
  version_tag_format: "v{{version}}"
  minor_bump_labels: ["${MINOR_LABEL}"]
subscriptions:
  - workload: pull_request_merged:{{github_repo}}:{{release_branch}}:*
    actions:
      - built_in:bump_version:
          ignore_labels: ["${SKIP_LABEL}"]${script ? SCRIPT_ACTION : ''}
      - built_in:update_changelog:
          ignore_labels: ["${SKIP_LABEL}"]
  - workload: project_promoted:{{agent_id}}:*
    actions:
      - built_in:rollover_changelog
`;
}

export const sampleFiles: Files = {
  '.expeditor/config.yml': sampleConfig('agent', true),
  '.expeditor/update_version.sh': 'set -eu\necho "export const version = \'$(cat VERSION)\';" | tee version.js\n',
  'CHANGELOG.md': `# Changelog\n\n${MARKERS}`,
  VERSION: '1.2.2\n',
  'version.js': "export const version = '1.2.2';\n",
};
