import type { Lookups } from '../release/runs/pull-request-filters.ts';

/** Asks each question only once, since the filters of every step ask again. */
export function remembering(lookups: Lookups): Lookups {
  const paths = new Map<string, string[]>();
  const members = new Map<string, boolean>();
  return {
    changedPaths: (pullRequest) => remember(paths, pullRequest.url, () => lookups.changedPaths(pullRequest)),
    isTeamMember: (team, login) => remember(members, `${team} ${login}`, () => lookups.isTeamMember(team, login)),
  };
}

async function remember<Value>(known: Map<string, Value>, key: string, ask: () => Promise<Value>): Promise<Value> {
  const value = known.get(key) ?? (await ask());
  known.set(key, value);
  return value;
}
