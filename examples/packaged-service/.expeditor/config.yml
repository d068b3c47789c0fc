project:
  # Its name in commands, such as /expeditor promote greeter 1.0.1.
  alias: greeter

release:
  version_file: package.json
  tag_format: "v{{version}}"
  # A merge raises the patch number, unless a label asks for more.
  minor_bump_labels: [bump-minor]
  major_bump_labels: [bump-major]

# The server offers each channel of this product as an apt repository. Only stable needs no token.
product_key: greeter
public_channels: [stable]
artifact_channels:
  # Every release starts here.
  - unstable
  # A version moves here by itself once its build has passed.
  - staging:
      auto_promote: true
  # A person promotes it here.
  - stable

pipelines:
  # The server's own workers run .expeditor/package.pipeline.yml.
  - package:
      runner: local

subscriptions:
  # A merged pull request becomes a version, a changelog line, a tag and a build.
  - workload: pull_request_merged:{{agent_id}}:*
    actions:
      - built_in:bump_version
      - built_in:update_changelog
      - trigger_pipeline:package

  # Each move to the next channel is a promotion.
  - workload: project_promoted:{{agent_id}}:*
    actions:
      # On the move to stable, this gathers the changes since the last stable version under one heading.
      - built_in:rollover_changelog
      # The package that was built moves on. Nothing is built again.
      - built_in:promote_artifacts
