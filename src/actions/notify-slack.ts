import { unavailable } from './unavailable.ts';

export const notifySlack = unavailable('Is not available.');
