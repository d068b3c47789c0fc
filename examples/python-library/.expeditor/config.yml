release:
  # One pull request always shows the next release, and merging it makes the tag. Nothing is pushed to main.
  via: pull_request
  # "fix: …" makes a patch release, "feat: …" a minor one and "feat!: …" a major one.
  bump_from: commits
  # uv.lock follows it.
  version_file: pyproject.toml
  tag_format: "v{{version}}"

subscriptions:
  # Each push to main brings the release pull request up to date.
  - workload: branch_updated:{{agent_id}}:*
    actions:
      - built_in:bump_version
      - built_in:update_changelog

  # This runs once the release pull request is merged and tagged.
  - workload: version_released:{{agent_id}}:*
    actions:
      - built_in:build_python_package
      - built_in:publish_pypi
      - built_in:create_github_release
