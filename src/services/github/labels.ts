import { z } from 'zod';
import { type Api, PAGE, unless } from './api.ts';

const COLOR = 'ededed';

const labelsPayload = z.array(z.object({ name: z.string() }));

export async function ensureLabels({ octokit, name }: Api, labels: string[]): Promise<string[]> {
  if (labels.length === 0) return [];
  const listed = labelsPayload.parse(await octokit.paginate(octokit.issues.listLabelsForRepo, { ...name, ...PAGE }));
  const known = new Set(listed.map((label) => label.name.toLowerCase()));
  const created: string[] = [];
  for (const label of labels) {
    if (known.has(label.toLowerCase())) continue;
    known.add(label.toLowerCase());
    // It has been made since the look, or it is a name that GitHub does not take. Neither should cost the others.
    if (await unless([422], octokit.issues.createLabel({ ...name, name: label, color: COLOR }))) created.push(label);
  }
  return created;
}
