import { unavailable } from './unavailable.ts';

export const postGitHubComment = unavailable('Is not available.');
