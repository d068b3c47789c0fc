import fs from 'node:fs';
import { type Extension, PGlite, type PGliteOptions } from '@electric-sql/pglite';

// PGlite starts with fsync off, and its file system has no such operation. This adds one. It leans on internals, so
// PGlite's version is pinned and a test counts the syncs.

interface NodeFileSystem {
  stream_ops: { fsync?: (stream: { nfd: number }) => number };
}

function addFsync(module: unknown): void {
  const { NODEFS } = module as { NODEFS: NodeFileSystem };
  NODEFS.stream_ops.fsync = (stream) => {
    fs.fsyncSync(stream.nfd);
    return 0;
  };
}

/** An extension, because only those run before PostgreSQL starts, and crash recovery has to sync as well. */
const fsync: Extension = {
  name: 'fsync',
  setup: async (_database, options) => ({
    emscriptenOpts: { ...options, preRun: [...(options.preRun ?? []), addFsync] },
  }),
};

export const durableOptions: PGliteOptions = {
  extensions: { fsync },
  // The default method, fdatasync, does nothing in this build.
  startParams: [...PGlite.defaultStartParams.filter((parameter) => parameter !== '-F'), '-c', 'wal_sync_method=fsync'],
};
