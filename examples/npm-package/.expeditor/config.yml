release:
  # "fix: …" makes a patch release, "feat: …" a minor one and "feat!: …" a major one.
  bump_from: commits
  # package-lock.json follows it.
  version_file: package.json
  tag_format: "v{{version}}"

# With this as the only channel, each release becomes npm's `latest` at once, and waits for no promotion.
artifact_channels: [unstable]

subscriptions:
  # Each push to main releases what it brings, as one commit and its tag.
  - workload: branch_updated:{{agent_id}}:*
    actions:
      - built_in:bump_version
      - built_in:update_changelog

  # This runs once for each release, after its tag is pushed.
  - workload: version_released:{{agent_id}}:*
    actions:
      - built_in:build_npm_package
      - built_in:publish_npm_package
      - built_in:create_github_release
