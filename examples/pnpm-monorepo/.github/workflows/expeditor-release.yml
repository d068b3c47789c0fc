name: Release

on:
  push:
    branches: [main]
  workflow_dispatch:
    inputs:
      repeat:
        description: Run a script again that an earlier job was cut off in
        type: boolean
      skip:
        description: Go on without the step that an earlier job stopped at
        type: boolean
      latest:
        description: Finish a failed release with the scripts of the branch's tip
        type: boolean

permissions:
  contents: write
  pull-requests: read
  id-token: write

# A job releases all that is due, so one that is dropped from the queue loses nothing.
concurrency:
  group: expeditor-release-${{ github.ref }}
  cancel-in-progress: false

jobs:
  release:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      # Staging and provenance need a newer npm than the runner has.
      - uses: actions/setup-node@v6
        with:
          node-version: 24
          package-manager-cache: false
      - uses: pnpm/action-setup@v4
        with:
          version: 10
      # What GITHUB_TOKEN pushes or opens starts no other workflow. If it has to, give an App's app-id and private-key.
      - uses: YOUR_ORG/expeditor@action
        with:
          repeat: ${{ inputs.repeat }}
          skip: ${{ inputs.skip }}
          latest: ${{ inputs.latest }}
