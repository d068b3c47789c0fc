lockfileVersion: '9.0'

settings:
  autoInstallPeers: true
  excludeLinksFromLockfile: false

importers:

  .: {}

  packages/invoice:
    dependencies:
      '@example/money':
        specifier: workspace:*
        version: link:../money

  packages/money: {}
