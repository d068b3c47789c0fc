import type { Action } from './action.ts';
import { bash } from './bash.ts';
import { bumpVersion } from './bump-version.ts';
import { rolloverChangelog } from './rollover-changelog.ts';
import { updateChangelog } from './update-changelog.ts';

/** Every action: a built-in under its whole name, any other under its type. */
export const actions: ReadonlyMap<string, Action> = new Map<string, Action>([
  ['built_in:bump_version', bumpVersion],
  ['built_in:update_changelog', updateChangelog],
  ['built_in:rollover_changelog', rolloverChangelog],
  ['bash', bash],
]);

/**
 * Actions of Chef's Expeditor that we do not carry out. They all come after the commit, so their step fails and the
 * release that leads up to them stands.
 */
export const unavailableActions: ReadonlySet<string> = new Set([
  'built_in:build_docker_image',
  'built_in:build_gem',
  'built_in:create_github_release',
  'built_in:github_auto_assign_author',
  'built_in:notify_chefio_slack_channels',
  'built_in:notify_external_http_endpoints',
  'built_in:promote_artifactory_artifact',
  'built_in:promote_docker_images',
  'built_in:promote_habitat_packages',
  'built_in:publish_helm_charts',
  'built_in:publish_rubygems',
  'built_in:publish_rubygems_chef',
  'built_in:tag_docker_image',
  'create_github_issue',
  'post_github_comment',
  'purge_packages_chef_io_fastly',
  'trigger_pipeline',
  'unlock_staging_area',
]);
