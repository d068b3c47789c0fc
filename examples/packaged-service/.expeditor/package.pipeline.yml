steps:
  - label: Package
    command:
      - expeditor package build --version "$EXPEDITOR_VERSION"
      - expeditor artifact publish packaging/pkg/*.deb
