import { unavailable } from './unavailable.ts';

export const notifyHttp = unavailable('Is not available.');
