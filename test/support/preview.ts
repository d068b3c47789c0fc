import { loadProjectConfig } from '../../src/actions/catalog.ts';
import { predict } from '../../src/engine/preview/index.ts';

/** Has the engine carry out a workload on files in memory, writes its changes back to them, and returns its runs. */
export async function carryOutOn(files, { compat = 'default', repository, branch = 'main', ...situation }) {
  const find = async (path) => (path in files ? { path, bytes: Buffer.from(files[path]) } : undefined);
  const loaded = await loadProjectConfig(async (path) => (await find(path))?.bytes, { compat });
  const { runs } = await predict({
    ...loaded,
    repository,
    agent: { repository: repository.fullName, branch, versionConstraint: '*' },
    files: { find, list: async () => Object.keys(files), containing: async () => [] },
    date: new Date(),
    ...situation,
  });
  for (const { path, after } of runs.flatMap(({ commit }) => commit?.changes ?? [])) {
    files[path] = Buffer.from(after).toString();
  }
  return runs;
}
