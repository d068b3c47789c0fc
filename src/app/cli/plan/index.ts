import { loadProjectConfig } from '../../../actions/catalog.ts';
import type { Publishing } from '../../../actions/publishing/needs.ts';
import { isScript } from '../../../actions/steps.ts';
import { describeFinding, type Finding } from '../../../config/findings.ts';
import { CONFIG_PATH } from '../../../config/load.ts';
import type { Config } from '../../../config/schema.ts';
import { defaultCompat } from '../../../config/settings/default-compat.ts';
import { SettingsError } from '../../../config/settings/environment.ts';
import { predictFollowUps } from '../../../engine/preview/follow-ups.ts';
import { predict, predictedReleases, wouldFail } from '../../../engine/preview/index.ts';
import type { Past, Prediction, Situation } from '../../../engine/preview/types.ts';
import { LastingFault } from '../../../lib/faults.ts';
import { during } from '../../../lib/progress.ts';
import { categoryHeading, uncategorisedHeading } from '../../../release/changelog/categories.ts';
import { styles } from '../../../release/style.ts';
import { labelsNamedIn } from '../../../workers/chores/labels.ts';
import { warnOfNestedConfig } from '../nested-config.ts';
import type { LocalCheckout } from './checkout.ts';
import { formatPlan, planAsJson } from './format.ts';
import { obstaclesHere, publishingFromHere } from './publishing.ts';
import { ThrowawayCopy } from './scripts.ts';
import { imagine, type PlanOptions } from './situation.ts';

/** Prints what a merge or a promotion would do. Exits with 1 if a run would fail. */
export async function plan(checkout: LocalCheckout, past: Past | undefined, options: PlanOptions): Promise<void> {
  checkUsage(options);
  const { files } = checkout;
  await warnOfNestedConfig(files.root);
  const loaded = await loadProjectConfig(async (path) => (await files.find(path))?.bytes, { compat: defaultCompat() });
  if (loaded.state === 'absent') {
    throw new LastingFault(`There is no ${CONFIG_PATH} in ${files.root}. Run expeditor init to write one.`);
  }
  if (loaded.state === 'broken') return refuse(loaded.findings, options);

  const { config, findings } = loaded;
  const assumptions = new Set<string>();
  const imagined = await during('Reading the history', () => imagine({ checkout, config, options, assumptions, past }));
  const publishing = async (): Promise<Publishing> => publishingFromHere(imagined);
  const situation = { ...imagined, config, findings, files, date: new Date(), past, publishing };
  const prediction = await (options.runScripts ? predictWithScripts(situation, checkout) : predict(situation));
  const assumed = [...assumptions, ...(await caveats(prediction, checkout))];
  const followUps = await predictFollowUps(situation, prediction);
  const obstacles = await obstaclesHere(
    situation,
    [...prediction.runs, ...followUps].map(({ subscription }) => subscription),
  );
  const result = { situation, prediction, followUps, assumptions: assumed, obstacles };
  const warnings = [
    ...findings.map((finding) => `${finding.severity}: ${describeFinding(finding)}`),
    ...unknownLabels(config, options.label).map((message) => `warning: ${message}`),
  ];
  if (!options.json) for (const warning of warnings) console.error(warning);
  console.log(options.json ? JSON.stringify(planAsJson(result), null, 2) : formatPlan(result));
  if (prediction.runs.some(wouldFail)) process.exitCode = 1;
}

function checkUsage({ promote, now, title, number, label, modified }: PlanOptions): void {
  if (now && promote !== undefined) throw new SettingsError('Give either --promote or --now, not both.');
  if ((promote === undefined && !now) || (title ?? number ?? label[0] ?? modified[0]) === undefined) return;
  throw new SettingsError(
    `${now ? '--now' : '--promote'} does not go with --title, --label, --number or --modified, which describe a merge.`,
  );
}

function refuse(findings: Finding[], { json }: PlanOptions): void {
  const lines = ['Every run would fail, because the config cannot be read.', ...findings.map(describeFinding)];
  console.log(json ? JSON.stringify({ runs: [], findings }, null, 2) : lines.join('\n'));
  process.exitCode = 1;
}

async function predictWithScripts(situation: Situation, { files }: LocalCheckout): Promise<Prediction> {
  const interrupted = new AbortController();
  const interrupt = (): void => interrupted.abort(new Error('Interrupted.'));
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  const copy = new ThrowawayCopy(files, situation.agent.branch, interrupted.signal);
  try {
    return await predict({ ...situation, runScript: (...request) => copy.run(...request) });
  } finally {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
    await copy.remove();
  }
}

async function caveats(prediction: Prediction, checkout: LocalCheckout): Promise<string[]> {
  const releases = predictedReleases(prediction).filter(({ isUntagged }) => !isUntagged);
  const existing = await checkout.tags();
  const tag = releases.find((release) => existing.has(release.tag))?.tag;
  const leftScripts = prediction.runs
    .flatMap(({ steps }) => steps)
    .some((step) => step.assumed && step.phase === 'pre-commit' && isScript(step));
  return [
    leftScripts && 'Scripts succeed and change no file. To run those before the commit, use --run-scripts.',
    (await checkout.isShallow()) && 'The checkout is shallow, so earlier tags and changes may be missing.',
    tag !== undefined &&
      `The tag ${tag} is free, but this checkout has it on another commit. Either the checkout is behind, or the push will fail.`,
  ].filter((caveat) => caveat !== false);
}

/** A message for each label that means nothing to the config. It is most likely a slip, which the plan would hide. */
function unknownLabels(config: Config, labels: string[]): string[] {
  const named = labelsNamedIn(config);
  const hint = named.length > 0 ? ` It names ${named.map((label) => `"${label}"`).join(', ')}.` : '';
  return labels
    .filter((label) => !named.some((each) => each.toLowerCase() === label.toLowerCase()) && !hasCategory(config, label))
    .map((label) => `The label "${label}" means nothing to this config.${hint}`);
}

/** The default categories count too, although the config does not name them. */
function hasCategory({ changelog: { categories } }: Config, label: string): boolean {
  const settings = { categories, file: '', style: styles.default, repositoryUrl: '', tagFormat: '' };
  const pullRequest = { labels: [label], number: 0, title: '', author: '' };
  return categoryHeading(pullRequest, settings) !== uncategorisedHeading(settings);
}
