import { existsSync } from 'node:fs';
import { mkdir, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { SettingsError } from '../../../config/settings/environment.ts';
import { LastingFault } from '../../../lib/faults.ts';
import { NAME } from '../../../packaging/recipe/schema.ts';
import { print } from '../print.ts';
import { USUAL_DIRECTORY } from './options.ts';

export async function newProject(name: string, given: string | undefined, { json }: { json?: boolean }): Promise<void> {
  if (!NAME.test(name) || !/^[a-z0-9]/i.test(name)) {
    throw new SettingsError(`"${name}" cannot name a package. Use letters, digits and dashes.`);
  }
  const directory = given ?? USUAL_DIRECTORY;
  const files = Object.entries(filesFor(name)).map(([path, text]) => ({ path: join(directory, path), text }));
  const taken = files.find(({ path }) => existsSync(path));
  if (taken) throw new LastingFault(`${taken.path} exists already. Remove it, or name another directory.`);
  for (const { path, text } of files) {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, text);
  }
  const paths = files.map(({ path }) => path);
  const next = `Build it with: expeditor package build${given ? ` ${given}` : ''}`;
  print({ json }, { files: paths }, [...paths.map((path) => `Wrote ${path}`), next].join('\n'));
}

function filesFor(name: string): Record<string, string> {
  return {
    'project.yml': `name: "${name}"
version: 0.1.0
description: What ${name} is for
maintainer: Maintainers <maintainers@example.com>
license: LicenseRef-proprietary
install_dir: /opt/${name}
software: ["${name}"]
# formats: [deb, rpm, tar.gz] # by default this platform's own, and tar.gz
`,
    [`software/${name}.yml`]: `name: "${name}"
license: project_license
source:
  path: src # or url and sha256, or git and ref
needs: [] # the names of other recipes in this directory
build:
  - sed 's/@VERSION@/\${{ version }}/' hello.sh > hello
check:
  - sh hello
install:
  - mkdir -p \${{ destdir }}\${{ install_dir }}/bin
  - install -m 755 hello \${{ destdir }}\${{ install_dir }}/bin/\${{ name }}
`,
    'src/hello.sh': `#!/bin/sh\necho "${name} @VERSION@"\n`,
    '.gitignore': '/pkg/\n',
  };
}
