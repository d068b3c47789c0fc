name: greeter
license: project_license
source:
  path: ..
  exclude: [packaging]
check:
  - node --check src/server.js
install:
  - mkdir -p ${{ destdir }}${{ install_dir }}
  - cp -R package.json src ${{ destdir }}${{ install_dir }}
