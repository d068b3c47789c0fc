# It has no version, so a build takes the one from --version or from the tags.
name: greeter
description: Answers each HTTP request with a greeting
maintainer: Release Team <release@example.com>
homepage: https://example.com/greeter
license: MIT
install_dir: /opt/greeter
software: [greeter]
depends: [nodejs]
formats: [deb]
extra_files:
  - from: files/greeter.service
    to: /usr/lib/systemd/system/greeter.service
  - from: files/greeter.env
    to: /etc/greeter.env
# An upgrade keeps what an operator has changed here.
config_files: [/etc/greeter.env]
