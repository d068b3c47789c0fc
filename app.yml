# The GitHub App's manifest. Installation events are always sent, so they are not listed.
name: Expeditor
description: Turns merged pull requests into versions, changelog lines and tags.
public: false

default_events:
  - pull_request # merges
  - push # a config or release branch that arrives without a pull request

default_permissions:
  contents: write # fetch, and push the release commit and its tag
  metadata: read # every App has it
  pull_requests: read # receive merges, and tell a rebase from a squash
