import { expect } from 'vitest';
import { eventually } from '../system.ts';

export const STEPS = 'steps:\n  - command: make\n';

/** The project's builds, oldest first, once their states are these. */
export function builds(world, repository, ...states) {
  return eventually(async () => {
    const items = (await world.api(`/builds?project=${repository.fullName}`)).body.items.reverse();
    expect(items.map(({ state }) => state)).toEqual(states);
    return items;
  });
}

/** The events of the project's workloads that tell of builds, oldest first. */
export async function buildEvents(world, repository) {
  const { items } = (await world.api(`/workloads?project=${repository.fullName}`)).body;
  return items
    .map(({ id }) => id.split(':')[0])
    .filter((event) => /^buildkite_|_published$/.test(event))
    .reverse();
}

/** Kills the server once the stand-in has carried out a matching request, before the server hears the reply. */
export function killAfter(world, standIn, matches) {
  const { server } = world;
  return new Promise((resolve) => {
    const remove = world.intercept(standIn, async (request, next) => {
      if (!matches(request)) return next();
      remove();
      await next();
      resolve(await server.stop('SIGKILL'));
      return Response.error();
    });
  });
}
