import { unavailable } from './unavailable.ts';

export const createGitHubIssue = unavailable('Is not available.');
