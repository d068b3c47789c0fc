import type { z } from 'zod';
import { secretMap } from '../../config/secrets-schema.ts';
import { listOf, section } from '../../config/values.ts';
import { pathMatcher } from '../../lib/glob.ts';
import { shellWord } from '../../lib/shell.ts';
import { forStudio } from '../../services/vault/locations.ts';
import { escapeDollars } from '../definition/interpolation/interpolator.ts';
import { flag } from '../definition/values.ts';
import { habitatKey } from '../published.ts';
import { DEFAULT_BLDR_FILE, type Plan, readPlans } from './bldr.ts';
import { type GeneratedStep, type Generator, keyOf, name, path, powershell, script } from './generator.ts';

const schema = section({
  origin: name,
  bldr_toml: path.default(DEFAULT_BLDR_FILE),
  smart_build: flag.default(false),
  studio_secrets: secretMap.default({}),
  channels: listOf(name).default([]),
});

type Options = z.output<typeof schema>;

export const habitat: Generator<Options> = {
  telltale: 'origin',
  schema,
  async steps(options, checkout) {
    const plans = await readPlans(options.bldr_toml, checkout);
    const changed = options.smart_build ? await checkout.changedPaths() : undefined;
    const isChanged = ({ paths }: Plan): boolean => !changed || paths.some((glob) => changed.some(pathMatcher(glob)));
    return plans.filter(isChanged).flatMap((plan) => plan.targets.map((target) => buildStep(plan, target, options)));
  },
};

function buildStep(plan: Plan, target: string, { origin, studio_secrets, channels }: Options): GeneratedStep {
  const isWindows = target.endsWith('windows');
  const report = `buildkite-agent meta-data set ${habitatKey(plan.name, target)}`;
  const promotions = channels.map(
    (channel) => `hab pkg promote ${isWindows ? '$pkg_ident' : '"$pkg_ident"'} ${channel} ${target}`,
  );
  const commands = isWindows
    ? powershell(
        'hab pkg build $env:HAB_PLAN_PATH',
        '. ./results/last_build.ps1',
        'hab pkg upload (Join-Path results $pkg_artifact)',
        ...promotions,
        `${report} $pkg_ident`,
      )
    : script(
        `hab pkg build ${shellWord(plan.directory.replace(/^-/, './-'))}`,
        '. ./results/last_build.env',
        'hab pkg upload "results/$pkg_artifact"',
        ...promotions,
        `${report} "$pkg_ident"`,
      );
  return {
    label: `Build ${plan.name} for ${target}`,
    key: keyOf('build', plan.name, target),
    commands,
    env: { HAB_ORIGIN: origin, HAB_NONINTERACTIVE: 'true', HAB_PLAN_PATH: escapeDollars(plan.directory) },
    agents: { queue: `habitat-${target}` },
    expeditor: { secrets: forStudio(studio_secrets) },
  };
}
