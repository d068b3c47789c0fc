name: Release check

on:
  pull_request:
    branches: [main]
    types: [opened, reopened, synchronize, edited, labeled, unlabeled]
  merge_group:

permissions:
  contents: read
  pull-requests: read

jobs:
  check:
    # The release job posts a check of this name on a release pull request, so one required check serves for all.
    name: Expeditor Config Validation
    runs-on: ubuntu-latest
    steps:
      - uses: YOUR_ORG/expeditor@action
