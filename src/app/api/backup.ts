import { randomUUID } from 'node:crypto';
import { open, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { Hono } from 'hono';
import type { Services } from '../../features/server/services.ts';
import { writeBackup } from '../../store/backup/write.ts';
import { atReadersPace } from '../downloads/send-file.ts';
import { described } from '../openapi/operation.ts';

/** The snapshot goes to a file first: a slow client must not keep the embedded database from everybody else. */
export function backupRoutes({ database, settings }: Services): Hono {
  const about = {
    name: 'getBackup',
    summary: 'Download a backup of the journal',
    replies: { 200: ['application/gzip'] },
  };
  const download = described(about, async (context) => {
    const path = join(settings.dataDir, `backup-${randomUUID()}.part`);
    try {
      await writeBackup(database, path);
      if (context.req.method === 'HEAD') return context.body(null);
      const bytes = atReadersPace((await open(path)).createReadStream(), context.req.raw.signal);
      return context.body(bytes, 200, { 'content-type': 'application/gzip', 'cache-control': 'no-store' });
    } finally {
      await rm(path, { force: true });
    }
  });
  return new Hono().get('/', download);
}
