import { stringify } from 'yaml';
import type { Detected } from './detect.ts';

export const MAJOR_LABEL = 'Expeditor: Bump Version Major';
export const MINOR_LABEL = 'Expeditor: Bump Version Minor';
export const SKIP_LABEL = 'Expeditor: Skip All';

export const FROM_TAGS = "The current version is the highest tag in the branch's history.";
export const STRAYS = 'These look like releases, but the versions did not go on from them.';

const UPDATE_MANIFESTS = `
      # Keeps manifests, lock files and marked lines at the new version.
      - built_in:update_version_files:
          only_if: built_in:bump_version`;

/** A repository's first config. */
export function configText(detected: Detected, slackChannel: string | undefined): string {
  const { versionFrom, versionFile, changelogFile, tagFormat, hasManifests, strays } = detected;
  const source =
    versionFrom === 'tags' ? `# ${FROM_TAGS}\n  version_from: tags` : `version_file: ${scalar(versionFile)}`;
  const off = slackChannel === undefined ? '# ' : '';
  return `# How Expeditor releases this repository. Check it with \`expeditor validate\`, and try it with \`expeditor plan\`.

release:
  ${source}
  changelog_file: ${scalar(changelogFile)}
  tag_format: "${tagFormat}"${strays.length > 0 ? `\n  # ${STRAYS}\n  ignore_tags: ${JSON.stringify(strays)}` : ''}
  # A merge raises the patch number, unless a label asks for more.
  minor_bump_labels: ["${MINOR_LABEL}"]
  major_bump_labels: ["${MAJOR_LABEL}"]
  # Lets titles such as "feat: ..." and "fix!: ..." ask too.
  # bump_from: titles
  # Merges that land together share one release.
  batch: true

# Where each run is reported.
${off}slack:
${off}  notify_channel: ${scalar(slackChannel ?? 'releases')}

subscriptions:
  # A merged pull request becomes a version, a changelog line and a tag.
  - workload: pull_request_merged:{{github_repo}}:{{release_branch}}:*
    actions:
      - built_in:bump_version:
          ignore_labels: ["${SKIP_LABEL}"]${hasManifests ? UPDATE_MANIFESTS : ''}
      - built_in:update_changelog:
          ignore_labels: ["${SKIP_LABEL}"]

  # Promoting a version gathers its changes into one release in the changelog.
  - workload: project_promoted:{{agent_id}}:*
    actions:
      - built_in:rollover_changelog
`;
}

function scalar(text: string): string {
  return stringify(text, { lineWidth: 0 }).trimEnd();
}
