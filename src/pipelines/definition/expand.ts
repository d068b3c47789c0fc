import { stringify } from 'yaml';
import { error, type Finding, type Place, warning } from '../../config/findings.ts';
import type { Secrets } from '../../config/secrets-schema.ts';
import { childOf, type Tree } from '../../config/tree.ts';
import { locationVariables } from '../../services/vault/locations.ts';
import { cachePlugin, dockerPlugin, queueOf } from './buildkite-parts.ts';
import { agentTags, type Extras, type PlainCommand, withDefaults } from './defaults.ts';
import { guardScripts } from './interpolation/interpolate.ts';
import { type Environment, escapeDollars } from './interpolation/interpolator.ts';
import { pluginsOf } from './normalize.ts';
import { parseDefinition } from './parse.ts';
import type { Settings, Written, WrittenStep } from './schema.ts';
import type { Variables } from './types.ts';

export interface ExpandOptions {
  /** Its steps get no secrets and no accounts. */
  isPublic: boolean;
  /** What a bare `github` account stands for. */
  organization?: string | undefined;
  /** Those that the whole build was started with. A step's variable hides the build's, so it must repeat them. */
  buildSecrets?: Secrets | undefined;
  /** What the upload will interpolate. */
  environment?: Environment | undefined;
}

interface Context extends ExpandOptions {
  settings: Settings;
  findings: Finding[];
}

/**
 * Writes a definition as plain Buildkite YAML, and adds to `findings` what Buildkite cannot be asked to do.
 * The file's own text is not interpolated here, since the upload does that. What we add is escaped from it,
 * and so is a variable that would put an outsider's text into a command.
 */
export function expandPipeline(
  tree: Tree,
  options: ExpandOptions,
  findings: Finding[],
): { yaml: string; steps: number } {
  const { settings, steps } = parseDefinition(guardScripts(tree, options.environment ?? {}, findings), findings);
  const { expeditor, ...plain } = settings;
  if (expeditor?.services?.length) {
    const { at } = childOf(tree, 'expeditor', 'services') ?? tree;
    const remedy = 'Run "expeditor services start" in the step that needs them.';
    findings.push(warning('PIPELINE-007', at, 'Only the local runner starts services.', remedy));
  }
  const expanded = { ...plain, steps: steps.map((step) => expandStep(step, { ...options, settings, findings })) };
  // Buildkite reads YAML 1.1, where a bare `no` is not text.
  const yaml = stringify(expanded, { compat: 'yaml-1.1', aliasDuplicateObjects: false, lineWidth: 0 });
  return { yaml, steps: steps.length };
}

function expandStep(step: WrittenStep, context: Context): unknown {
  if (step.kind === 'command') return expandCommand(step, context);
  const { kind, attributes, members } = step;
  if (kind === 'group') return { group: null, ...attributes, steps: members.map((each) => expandStep(each, context)) };
  if (Object.keys(attributes).length === 0) return kind;
  return { [kind]: kind === 'wait' ? null : (attributes.label ?? attributes.name ?? kind), ...attributes };
}

function expandCommand({ attributes, at }: Written<'command'>, context: Context): PlainCommand {
  const { step, extras: written } = withDefaults(attributes, context.settings);
  const asked = { ...written, secrets: { ...context.buildSecrets, ...written.secrets } };
  const extras = context.isPublic ? withoutSecrets(asked, at, context.findings) : asked;
  const env = { ...step.env, ...locationsOf(extras, context.organization) };
  const added = [...extras.cachedFolders.map(cachePlugin), ...dockerPlugin(extras)];
  const own = pluginsOf(step.plugins).map(({ name, options }) => (options === null ? name : { [name]: options }));
  const tags = agentTags(step.agents);
  const queue =
    !(tags.queue ?? agentTags(context.settings.agents).queue) && extras.executor && queueOf(extras.executor);
  return {
    ...step,
    ...concurrencyOf(extras.sequences, step, at, context.findings),
    ...(Object.keys(env).length > 0 && { env }),
    ...(queue && { agents: { queue, ...tags } }),
    ...(added.length > 0 && { plugins: [...own, ...added] }),
  };
}

function withoutSecrets(extras: Extras, at: Place, findings: Finding[]): Extras {
  const names = [...Object.keys(extras.secrets), ...extras.accounts];
  if (names.length > 0) {
    const message = `The pipeline is public, so this step does not get ${names.join(', ')}.`;
    findings.push(warning('PIPELINE-007', at, message, 'Move the step to a private pipeline.'));
  }
  return { ...extras, secrets: {}, accounts: [] };
}

function locationsOf({ secrets, accounts }: Extras, organization: string | undefined): Variables {
  // After a backslash, `$$` might be read as `\$` and a variable. JSON has another way to write it.
  const literal = (json: string): string => escapeDollars(json.replaceAll('\\$', '\\\\u0024'));
  const variables = Object.entries(locationVariables(secrets, accounts, organization));
  return Object.fromEntries(variables.map(([name, json]) => [name, literal(json)]));
}

/** Buildkite has one lock for each step. */
function concurrencyOf(sequences: string[], step: PlainCommand, at: Place, findings: Finding[]): PlainCommand {
  if (sequences.length === 0) return {};
  if (sequences.length > 1 || step.concurrency_group !== undefined) {
    const message = 'On Buildkite a step can have one sequence or one concurrency group, and this has more.';
    findings.push(error('PIPELINE-007', at, message, 'Keep one, or use the local runner.'));
  }
  return { concurrency: 1, concurrency_group: `expeditor/sequences/${sequences[0]}`, concurrency_method: 'eager' };
}
