release:
  # The files in .changeset/ choose the versions. Each package has its own version, tag and changelog.
  bump_from: changesets

# With this as the only channel, each release becomes npm's `latest` at once, and waits for no promotion.
artifact_channels: [unstable]

subscriptions:
  # Each push to main releases the packages that have changesets, and those that depend on them.
  - workload: branch_updated:{{agent_id}}:*
    actions:
      - built_in:bump_version
      # Raises a range such as ^1.0.0 when a release leaves it behind.
      - built_in:update_version_files
      - built_in:update_changelog

  # This runs once for each released package, dependencies first.
  - workload: version_released:{{agent_id}}:*
    actions:
      # It packs with pnpm, which turns workspace:* into a version.
      - built_in:build_npm_package
      - built_in:publish_npm_package
