import { error, type Finding, inReadingOrder, isError, warning } from '../../config/findings.ts';
import type { Tree } from '../../config/tree.ts';
import { LastingFault } from '../../lib/faults.ts';
import { evaluateCondition, parseCondition } from '../condition.ts';
import { findCycle } from '../graph/shape.ts';
import { type Origin, readTree } from './index.ts';
import { type Facts, scopeOf } from './interpolation/facts.ts';
import { interpolateTree } from './interpolation/interpolate.ts';
import { checkDependencies, checkRepeatedKeys } from './keys.ts';
import { normalize } from './normalize.ts';
import { flatten, type Node, nodesOf } from './order.ts';
import { parseDefinition } from './parse.ts';
import type { WrittenStep } from './schema.ts';
import type { Step } from './types.ts';

export interface Checked {
  findings: Finding[];
  /** The file before interpolation, and every step of it. Absent if a step cannot be read. */
  read?: { tree: Tree; nodes: Node[] };
}

export interface CheckOptions extends Origin {
  /** Its build may have other steps already, whose keys it can name. */
  isUpload?: boolean | undefined;
}

const ANY_BUILD: Facts = { 'build.branch': 'main', 'build.commit': 'HEAD', 'build.message': 'A message' };

/** Finds what is wrong with a definition whichever build it is read for. So it has no variables, and skips no step. */
export async function checkPipeline(text: string | Uint8Array, options: CheckOptions): Promise<Checked> {
  const findings: Finding[] = [];
  const tree = await readTree(text, options, findings);
  if (!tree) return { findings: inReadingOrder(findings) };
  const interpolated = interpolateTree(tree);
  findings.push(...interpolated.findings);
  const definition = parseDefinition(interpolated.tree, findings);
  // With a step missing, whatever depends on it would be blamed too.
  const isWhole = !findings.some(isError);
  const written = definition.steps.flatMap((step) => [step, ...step.members]);
  findings.push(...written.flatMap(checkCondition));
  if (!isWhole) return { findings: inReadingOrder(findings) };
  const nodes = nodesOf(normalize(definition, () => undefined).steps);
  const steps = flatten(nodes).map(({ step }) => step);
  findings.push(...checkRepeatedKeys(written), ...checkDependencies(steps, options.isUpload));
  findings.push(...checkCycles(nodes), ...steps.flatMap(checkWork));
  return { findings: inReadingOrder(findings), read: { tree, nodes } };
}

function checkCondition({ attributes: { if: condition }, conditionAt }: WrittenStep): Finding[] {
  if (!condition?.trim()) return [];
  // Outside quotes, a variable that is still there stands for whatever it will hold.
  const filled = condition.replace(/\$\{[^{}]*\}|\$[A-Za-z_]\w*/g, 'null');
  try {
    // A value of the wrong kind is so in every build, and any one will show it.
    (filled === condition ? evaluateCondition : parseCondition)(filled, scopeOf({}, ANY_BUILD));
    return [];
  } catch (cause) {
    if (!(cause instanceof LastingFault)) throw cause;
    return [error('PIPELINE-003', conditionAt, cause.message, 'Correct the if.')];
  }
}

function checkCycles(nodes: Node[]): Finding[] {
  const byId = new Map(flatten(nodes).map((node) => [node.id, node]));
  const inherited = new Map(
    nodes.flatMap(({ step: group, members, needs }) =>
      // A member's own depends_on replaces the barrier before its group, but not the group's depends_on.
      members.map(({ id, step }) => [id, step.dependsOn && !group.dependsOn ? [] : needs]),
    ),
  );
  const needsOf = (id: string): string[] => {
    const { needs = [], members = [] } = byId.get(id) ?? {};
    return [...needs, ...members.map((member) => member.id), ...(inherited.get(id) ?? [])];
  };
  const cycle = findCycle(byId.keys(), needsOf)?.flatMap((id) => byId.get(id)?.step ?? []);
  if (!cycle?.[0]) return [];
  const path = cycle.map(({ key, label }) => key ?? label).join(' -> ');
  return [error('PIPELINE-005', cycle[0].at, `The dependencies form a cycle: ${path}.`, 'Remove one of them.')];
}

function checkWork(step: Step): Finding[] {
  if (step.kind !== 'command' || step.commands.length + step.plugins.length > 0) return [];
  if (step.executor?.kind === 'docker' && (step.executor.command ?? step.executor.entrypoint)) return [];
  return [
    warning('PIPELINE-006', step.at, 'This step has neither a command nor a plugin.', 'Give it one, or remove it.'),
  ];
}
