/** Somebody on GitHub, with the ids of the App's repositories that they have been given access to. */
export interface Person {
  id: number;
  login: string;
  readable: number[];
  writable: number[];
}

/** A config's lists of people are of Slack, but for the entries that are marked like this. */
const ON_GITHUB = /^@?github:/i;

export const isOnGitHub = (entry: string): boolean => ON_GITHUB.test(entry);

/** The logins and the `org/team`s of a list, in lower case. */
export function listedOnGitHub(entries: string[]): { logins: string[]; teams: string[] } {
  const names = entries.filter(isOnGitHub).map((entry) => entry.replace(ON_GITHUB, '').toLowerCase());
  return {
    logins: names.filter((name) => !name.includes('/')),
    teams: names.filter((name) => /^[\w-]+\/[\w-]+$/.test(name)),
  };
}
