import { type Compat, compat } from '../schema.ts';
import { readEnvironment, SettingsError } from './environment.ts';

/** For the commands that need no server, and so must not stumble over any other of its settings. */
export function defaultCompat(): Compat {
  const { data } = compat.safeParse(readEnvironment().EXPEDITOR_COMPAT?.trim() || 'default');
  if (!data) throw new SettingsError('EXPEDITOR_COMPAT must be chef or default.');
  return data;
}
