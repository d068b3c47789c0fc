import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { stringify } from 'yaml';
import { builds } from '../support/building/builds.ts';
import { downloading } from '../support/downloads.ts';
import { BUMP, config } from '../support/repositories.ts';
import { eventually, execute, findProgram } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const FILES = {
  ...config({
    product_key: 'agent',
    public_channels: ['stable'],
    pipelines: ['omnibus/release'],
    merge: [BUMP, 'trigger_pipeline:omnibus/release'],
    promote: ['built_in:promote_artifacts'],
  }),
  '.expeditor/release.omnibus.yml': stringify({
    'project-name': 'agent',
    'test-path': 'packaging/test.sh',
    'builder-to-testers-map': { 'debian-12-x86_64': ['debian-12-x86_64'] },
  }),
  // With no deb or rpm on offer, install.sh has nothing that could reach the real system.
  'packaging/project.yml': 'name: agent\nversion: 0.0.1\nlicense: MIT\nsoftware: [agent, notes]\nformats: [tar.gz]\n',
  'packaging/software/agent.yml': stringify({
    license: 'MIT',
    source: { path: '../src' },
    build: [`cc -DVERSION='"\${{ version }}"' -o agent agent.c`],
    install: [`install -D agent "\${{ destdir }}\${{ install_dir }}/bin/agent"`],
  }),
  'packaging/software/notes.yml': 'version: 1.0.0\nlicense: MIT\nbuild: echo Nothing to do\n',
  'packaging/test.sh': `set -e
expeditor package install "$PACKAGE_FILE" --root scratch
echo "The package says $(scratch/opt/agent/bin/agent)"
`,
  'src/agent.c': '#include <stdio.h>\nint main(void) { return puts("agent " VERSION) < 0; }\n',
};

describeWorld('a release from recipes', {}, (world) => {
  const { get, sh } = downloading(world);

  test.skipIf(!findProgram('gcc'))(
    'is merged, built, tested, promoted in Slack and installed, and the next one has its cache',
    async () => {
      const repository = await world.project(FILES);
      expect((await world.merge(repository)).state).toBe('succeeded');
      const [build] = await builds(world, repository, 'passed');
      expect((await world.cli(['build', 'logs', String(build.id)])).stdout).toContain('The package says agent 1.0.1');
      expect((await world.api(`/artifacts?project=${repository.fullName}&channel=current`)).body.items).not.toEqual([]);

      await world.slack.command(`promote ${repository.fullName} 1.0.1`);
      await eventually(async () => expect(await (await get('/stable/agent/versions/latest')).text()).toBe('"1.0.1"'));

      const root = join(world.directory, 'root');
      const installed = await sh('curl -fsS "$SERVER/install.sh" | sh -s -- -P agent -t tar.gz -r "$ROOT"', {
        ROOT: root,
      });
      expect(installed).toMatchObject({ status: 0, stderr: '' });
      expect(readdirSync(root)).toEqual(['opt']);
      expect((await execute(join(root, 'opt/agent/bin/agent'), [])).stdout).toBe('agent 1.0.1\n');

      await world.merge(repository);
      const [, next] = await builds(world, repository, 'passed', 'passed');
      const log = (await world.cli(['build', 'logs', String(next.id)])).stdout;
      expect(log).toContain('notes cached');
      expect(log).toContain('The package says agent 1.0.2');
    },
  );
});
