release:
  # "fix: …" makes a patch release, and "feat: …" a minor one.
  bump_from: commits
  # No file holds the version. Go fetches a module by its tag, so there is nothing to publish either.
  version_from: tags
  tag_format: "v{{version}}"

subscriptions:
  # Each push to main releases what it brings.
  - workload: branch_updated:{{agent_id}}:*
    actions:
      - built_in:bump_version
      # Without this action, a release is only a tag and adds no commit.
      - built_in:update_changelog
      - built_in:create_github_release
