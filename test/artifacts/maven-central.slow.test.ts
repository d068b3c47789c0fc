// Runs the script that the docs show, with the config that they show.
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { type Central, startCentral } from '../stand-ins/central.ts';
import { examples } from '../support/docs.ts';
import { jobRepository, releaseIn } from '../support/job.ts';
import { BUMP, CONFIG, MERGED } from '../support/repositories.ts';
import { findProgram } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const SCRIPT = '.expeditor/publish-central.sh';
const JAR = 'com/example/core/1.0.1/core-1.0.1.jar';

const [shownConfig, script] = examples.filter(({ page }) => page === 'docs/how-to/publish-anywhere.md');

/** Lays two modules out as `mvn deploy` does. A jar holds the date that it is given, and no two signatures are alike. */
const MVNW = `#!/usr/bin/env bash
set -e
version=$(cat VERSION) date=$(date +%s%N)
for word; do
  case $word in
    -DaltDeploymentRepository=*) repository=\${word#*file://} ;;
    -Dproject.build.outputTimestamp=*) date=\${word#*=} ;;
  esac
done
for module in core cli; do
  mkdir -p "$repository/com/example/$module/$version" && cd "$repository/com/example/$module/$version"
  date +%s%N >../maven-metadata.xml
  for file in "$module-$version".{jar,pom}; do
    echo "$file $date" >"$file"
    [ -n "$UNSIGNED" ] || date +%s%N >"$file.asc"
    for hash in md5 sha1; do "\${hash}sum" "$file" | cut -d' ' -f1 | tr -d '\\n' >"$file.$hash"; done
  done
done
`;

describe.skipIf(!['curl', 'jq', 'zip'].every(findProgram))('with curl, jq and zip', { timeout: 60_000 }, () => {
  describeWorld('the script for Maven Central', { serve: false }, (world) => {
    let central: Central;

    beforeEach(async () => {
      central = await startCentral('com.example');
    });

    afterEach(() => central.close());

    /** Gives a function that runs the next job of a repository with one merge to release. */
    async function jobs() {
      const [released] = parse(shownConfig.text).subscriptions;
      released.actions[0][`bash:${SCRIPT}`].secrets = undefined;
      const repository = await jobRepository(world, {
        [CONFIG]: stringify({ subscriptions: [{ workload: MERGED, actions: [BUMP] }, released] }),
        [SCRIPT]: script.text,
        mvnw: { content: MVNW, mode: '100755' },
      });
      await repository.merge({ title: 'Change something' });
      return (more = {}) =>
        releaseIn(world, repository, [], { ...central.variables, CENTRAL_POLL_SECONDS: '0', ...more });
    }

    const states = () => central.deployments.map(({ deploymentState }) => deploymentState);

    /** Runs a job in which a request has its effect, and its reply is lost. */
    async function losing(pattern, job) {
      const mend = world.intercept(central, async (route, next) => {
        const reply = await next();
        return pattern.test(route) ? Response.error() : reply;
      });
      const { status } = await job();
      mend();
      return [status, states()];
    }

    test('each job goes on where the last one stopped, and the bundle is sent once', async () => {
      const job = await jobs();
      expect(await losing(/upload/, job)).toEqual([1, ['PENDING']]);
      expect(await losing(/deployment\//, job)).toEqual([1, ['PUBLISHING']]);
      expect(await losing(/status/, job)).toEqual([1, ['PUBLISHED']]);
      // The Portal does not keep deployments for good.
      central.deployments.length = 0;
      const { status, stderr } = await job();
      expect([status, states()], stderr).toEqual([0, []]);
      expect([...central.published.keys()].filter((path) => /\.(jar|pom|xml)$/.test(path))).toHaveLength(4);
    });

    test('other bytes and a failed look stop it before the upload, and a refused bundle is sent anew', async () => {
      const job = await jobs();
      central.published.set(JAR, Buffer.from('other'));
      expect((await job()).stderr).toContain(`Central has ${JAR} with other bytes`);
      central.published.clear();
      const mend = world.intercept(central, async (route, next) =>
        route.includes('maven2') ? new Response(null, { status: 403 }) : next(),
      );
      expect((await job()).stderr).toContain('Central answered 403');
      mend();
      expect(states()).toEqual([]);

      expect((await job({ UNSIGNED: '1' })).stderr).toContain(`Missing signature: ${JAR}`);
      const { status, stderr } = await job();
      expect([status, states()], stderr).toEqual([0, ['FAILED', 'PUBLISHED']]);
    });
  });
});
