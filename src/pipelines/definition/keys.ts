import { error, type Finding, warning } from '../../config/findings.ts';
import { didYouMean } from '../../lib/suggest.ts';
import type { WrittenStep } from './schema.ts';
import type { Step } from './types.ts';
import { saysUpload } from './uploads.ts';

// The schema says nothing of keys across steps, and the examples that Buildkite publishes with it give one key as `id`
// and as `identifier`, and depend on steps that are elsewhere. So those are warnings, and a plain slip is an error.

const SPELLINGS = ['key', 'identifier', 'id'] as const;

export function checkRepeatedKeys(steps: WrittenStep[]): Finding[] {
  const owners = new Map<string, WrittenStep>();
  return steps.flatMap((step) => {
    const key = step.attributes[spellingOf(step)];
    if (key === undefined) return [];
    const owner = owners.get(key);
    owners.set(key, step);
    if (!owner) return [];
    const message = `The key ${key} is taken on line ${owner.at.line}, and a build with both steps fails.`;
    const report = spellingOf(owner) === spellingOf(step) ? error : warning;
    return [report('PIPELINE-004', step.at, message, 'Give each its own key.')];
  });
}

function spellingOf({ attributes }: WrittenStep): (typeof SPELLINGS)[number] {
  return SPELLINGS.find((each) => attributes[each] !== undefined) ?? 'key';
}

export function checkDependencies(steps: Step[], isUpload = false): Finding[] {
  const keys = new Set(steps.flatMap(({ key }) => key ?? []));
  const hasAllKeys = !isUpload && !steps.some(saysUpload) && ![...keys].some((key) => key.includes('$'));
  return steps.flatMap(({ at, key: own, dependsOn = [] }) => {
    const unknown = dependsOn.filter(({ key }) => !keys.has(key) && !key.includes('$'));
    return unknown.map(({ key }) => {
      const message = `depends_on names ${key}, and no step here has that key. The build fails unless another upload has it.`;
      const guess = didYouMean(
        key,
        [...keys].filter((each) => each !== own),
      ).trim();
      return (guess && hasAllKeys ? error : warning)('PIPELINE-004', at, message, guess || 'Give a step that key.');
    });
  });
}
