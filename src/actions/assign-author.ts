import { unavailable } from './unavailable.ts';

export const assignAuthor = unavailable('Is not available.');
