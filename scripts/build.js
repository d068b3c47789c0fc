// Compiles into an empty dist, so that nothing of a deleted source file is shipped.
import { execFileSync } from 'node:child_process';
import { chmodSync, rmSync } from 'node:fs';

rmSync('dist', { recursive: true, force: true });
execFileSync('tsc', { stdio: 'inherit' });
chmodSync('dist/main.js', 0o755);
