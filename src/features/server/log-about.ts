import type { Logger } from 'pino';
import { projectOf, type Subject } from '../../store/journal/subjects.ts';
import type { Services } from './services.ts';

/**
 * The log, with the ids and the project of a run or a build on each line. It never fails, since the line may be about
 * the database being away. Not for use inside a transaction.
 */
export async function logAbout(
  { database, log }: Pick<Services, 'database' | 'log'>,
  subject: Subject,
): Promise<Logger> {
  const project = await projectOf(database, subject).catch(() => undefined);
  return log.child({ project, run: subject.run ?? undefined, build: subject.build ?? undefined });
}
