import { posix } from 'node:path';
import { decodeText } from '../../lib/text-file.ts';
import { definitionsOf, type Sources } from '../sources.ts';

/** Builder is asked for each, since a package's other targets are often built by a pipeline of their own. */
const USUAL_TARGETS = [
  'x86_64-linux',
  'x86_64-linux-kernel2',
  'x86_64-windows',
  'x86_64-darwin',
  'aarch64-linux',
  'aarch64-darwin',
];

/** A plan for one target lies in a directory of that name. */
const PLAN_FILES = [
  'plan.sh',
  'plan.ps1',
  'x86_64-linux/plan.sh',
  'aarch64-linux/plan.sh',
  'x86_64-windows/plan.ps1',
].flatMap((file) => [file, `habitat/${file}`]);
const PLAIN_SETTING = /^(?:export +|\$)?pkg_(name|origin)[ \t]*=[ \t]*(["']?)([\w-]+)\2[; \t\r]*(?:#.*)?$/gm;

/** A package that the project builds, and the targets that it may have. */
export interface Planned {
  origin: string;
  name: string;
  targets: string[];
}

/** Those of the Habitat pipelines and of `habitat_packages`. With neither, that of the plan at the repository's root. */
export async function plannedPackages(sources: Sources): Promise<Planned[]> {
  const owner = sources.repository.fullName.split('/')[0] ?? '';
  const planned = await ofPipelines(sources);
  for (const { name, origin, source = '.' } of sources.config.habitat_packages) {
    planned.push({ origin: origin ?? (await readPlan(sources, source)).origin ?? owner, name, targets: USUAL_TARGETS });
  }
  if (planned.length > 0) return planned;
  const { origin = owner, name } = await readPlan(sources, '.');
  return name ? [{ origin, name, targets: USUAL_TARGETS }] : [];
}

async function ofPipelines(sources: Sources): Promise<Planned[]> {
  const planned: Planned[] = [];
  for (const definition of await definitionsOf(sources, 'habitat')) {
    const { DEFAULT_BLDR_FILE, readPlans } = await import('../../pipelines/generate/bldr.ts');
    for (const plan of await readPlans(definition('bldr_toml') ?? DEFAULT_BLDR_FILE, sources.files)) {
      const stated = await readPlan(sources, plan.directory);
      const origin = definition('origin') ?? stated.origin;
      // A repository with no list of plans has one whose name only its file knows.
      const name = stated.name ?? (plan.name === 'plan' ? sources.repository.fullName.split('/')[1] : plan.name);
      if (origin && name) planned.push({ origin, name, targets: [...new Set([...plan.targets, ...USUAL_TARGETS])] });
    }
  }
  return planned;
}

/** A plan is a program and is not run here, so only what it states outright is known. */
async function readPlan({ files }: Sources, directory: string): Promise<{ origin?: string; name?: string }> {
  for (const file of PLAN_FILES) {
    const bytes = await files.read(posix.join(directory, file));
    const settings = bytes && [...decodeText(bytes).text.matchAll(PLAIN_SETTING)];
    if (settings) return Object.fromEntries(settings.map(([, key, , value]) => [key, value]));
  }
  return {};
}
