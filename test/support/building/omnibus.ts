import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BUMP, config, PROMOTED, ROLLOVER, UPDATE } from '../repositories.ts';

/** The usual way of an Omnibus project, from a merge to its changelog. */
export function omnibusProject(product, definition, rest = {}) {
  const subscriptions = [
    { workload: 'pull_request_merged:{{agent_id}}:*', actions: [BUMP, UPDATE, 'trigger_pipeline:omnibus/release'] },
    { workload: `artifact_published:current:${product}:{{version_constraint}}`, actions: ['noop:images'] },
    { workload: PROMOTED, actions: ['built_in:promote_artifactory_artifact'] },
    { workload: `artifact_published:stable:${product}:{{version_constraint}}`, actions: [ROLLOVER] },
  ];
  const promote = { channels: ['unstable', 'current', 'stable'] };
  const files = config({ product_key: product, pipelines: ['omnibus/release'], subscriptions, ...rest });
  const [[path, text]] = Object.entries(files);
  return { [path]: `${text}promote: ${JSON.stringify(promote)}\n`, ...definition };
}

export const omnibusDefinition = (product, more = '') => ({
  '.expeditor/release.omnibus.yml': `project-name: ${product}\nbuilder-to-testers-map:\n  debian-12-x86_64: []\n${more}`,
  'omnibus/omnibus.rb': '',
});

const BUNDLE = `#!/bin/sh -e
[ "$1" = exec ] || exit 0
echo "with $EXPEDITOR_ARTIFACT_TOKEN"
echo "$EXPEDITOR_ARTIFACT_TOKEN" > "$(dirname "$0")/token"
version=$(cat ../VERSION)
file=pkg/$4-$version.tar.gz
mkdir -p pkg "opt/$4"
echo "$version" > "opt/$4/version"
tar -czf "$file" opt
sum=$(sha256sum < "$file")
echo '{"name": "'$4'", "version": "'$version'", "platform": "debian", "platform_version": "12", "arch": "x86_64",
  "sha256": "'\${sum%% *}'", "license": "MIT"}' > "$file.metadata.json"
`;

/** Puts a `bundle` into the directory whose Omnibus packs the version into an archive. It leaves its job's token there. */
export function installOmnibus(directory) {
  mkdirSync(directory);
  writeFileSync(join(directory, 'bundle'), BUNDLE, { mode: 0o755 });
  writeFileSync(join(directory, 'ruby'), '#!/bin/sh\ncat ../VERSION\n', { mode: 0o755 });
}
