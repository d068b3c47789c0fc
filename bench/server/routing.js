import { rmSync } from 'node:fs';
import { publishWorkload, saveRoutes } from '../../build/store/journal/routes.js';
import { openDatabase } from '../../build/store/open.js';
import { activateProject, ensureProject } from '../../build/store/project-lifecycle.js';
import { saveRepository } from '../../build/store/repositories.js';
import { temporaryDirectory } from '../../test/support/programs.js';
import { heading, inAlternation, limit, ms, row, timed, times } from '../support/figures.js';

export async function measure() {
  heading('Routing and storing a workload');
  const journals = [await journalOf(100), await journalOf(10_000)];
  const contenders = Object.fromEntries(journals.map(({ name, route }) => [name, route]));
  const medians = await inAlternation(contenders, { warmUp: 50, rounds: 500 });
  for (const { close } of journals) await close();
  const [few, many] = Object.values(medians);
  for (const [name, time] of Object.entries(medians)) row(name, ms(time), times(time / few));
  limit('at most twice as long', many <= 2 * few);
}

/** Each project subscribes to its own merges and promotions, and to the merges of the next one. */
async function journalOf(projects) {
  const dataDir = temporaryDirectory();
  const database = await openDatabase({ dataDir }, console.error);
  const nameOf = (number) => `acme/app-${number % projects}`;
  await database.transaction(async (sql) => {
    for (let id = 0; id < projects; id++) {
      const [fullName, url] = [nameOf(id), `https://github.example/${nameOf(id)}`];
      const addresses = { cloneUrl: `${url}.git`, htmlUrl: url };
      await saveRepository(sql, {
        id,
        installationId: 1,
        fullName,
        defaultBranch: 'main',
        private: true,
        ...addresses,
      });
      const key = await ensureProject(sql, id, 'main');
      await activateProject(sql, key, '*');
      const merges = [fullName, nameOf(id + 1)].map((name) => `pull_request_merged:${name}:main:*`);
      await saveRoutes(sql, key, [...merges, `project_promoted:${fullName}:main:*`]);
    }
  });
  let number = 0;
  const publish = async (sql) => {
    const id = `pull_request_merged:${nameOf(++number * 37)}:main:${number}:x`;
    const concerned = await publishWorkload(sql, { id, key: id, privateTo: 'acme' });
    if (concerned.length !== 2) throw new Error(`${id} reached ${concerned.length} projects.`);
  };
  return {
    name: `among ${projects.toLocaleString('en')} projects`,
    route: () => timed(() => database.transaction(publish)),
    close: () => database.close().then(() => rmSync(dataDir, { recursive: true })),
  };
}
