import { expect, vi } from 'vitest';
import { stringify } from 'yaml';
import { BUMP, config } from '../repositories.ts';

/** Like `eventually`. A build of many jobs needs longer on a busy machine, where close polling would slow it further. */
export const inTime = (check) => vi.waitFor(check, { timeout: 240_000, interval: 400 });

/** Each pipeline's definition, as a file to commit. */
export const definitions = (pipelines) =>
  Object.fromEntries(
    Object.entries(pipelines).map(([name, each]) => [`.expeditor/${name}.pipeline.yml`, stringify(each)]),
  );

/** A project whose merges build the first of these pipelines. */
export function building(pipelines, rest = {}) {
  const names = Object.keys(pipelines);
  const merge = [BUMP, `trigger_pipeline:${names[0]}`];
  return { ...config({ merge, pipelines: names, ...rest }), ...definitions(pipelines) };
}

/** Merges, and gives the build that this started. */
export async function release(world, repository) {
  const run = await world.merge(repository);
  expect(run.state, JSON.stringify(run.steps)).toBe('succeeded');
  return (await world.api(`/builds?run=${run.id}`)).body.items.at(-1);
}

/** The build once it has stopped, which it must do in this state. */
export async function ended(world, { id }, state) {
  const build = await inTime(async () => {
    const { body } = await world.api(`/builds/${id}`);
    expect(['starting', 'running']).not.toContain(body.state);
    return body;
  });
  expect(build.state, `${build.reason}\n${await logOf(world, build)}`).toBe(state);
  return build;
}

export const jobsOf = async (world, { id }) => (await world.api(`/builds/${id}/jobs`)).body.items;
export const logOf = async (world, { id }) => (await world.api(`/builds/${id}/log`)).body;
export const printed = (world, build, text) => inTime(async () => expect(await logOf(world, build)).toContain(text));

/** All but the reading of the definition. */
export const summaryOf = async (world, build) =>
  (await jobsOf(world, build)).slice(1).map(({ label, state, exitStatus }) => `${label} ${state} ${exitStatus}`);

/** A command that waits for the test to make a file. */
export const until = (path) => `until [ -e ${path} ]; do sleep 0.1; done`;

/** Slack's answer to a command, whether it comes at once or follows. */
export async function answerTo(world, command, options = {}) {
  const { text, followUps } = await world.slack.command(command, options);
  return text.startsWith('Working on it') ? inTime(() => followUps[0] ?? expect.fail()) : text;
}
