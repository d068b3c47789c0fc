import { unavailable } from './unavailable.ts';

export const updateVersionFiles = unavailable('Is not available.');
