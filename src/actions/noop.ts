import { unavailable } from './unavailable.ts';

export const noop = unavailable('Is not available.');
