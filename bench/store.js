// Peak resident memory of the server and of `artifact publish`, for a small file and a large one. Linux only.
// Usage: node bench/store.js [MIB]
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { startGitHub } from '../build/demo/github/index.js';

const PROJECT = 'acme/agent:main';
const TOKEN = 'the-benchmark-token';
const REPORT_PEAK = fileURLToPath(new URL('support/peak-memory.cjs', import.meta.url));
const sizes = [1, Number(process.argv[2] ?? 2048)];
const main = fileURLToPath(new URL('../dist/main.js', import.meta.url));
const cwd = mkdtempSync(join(tmpdir(), 'expeditor-bench-'));
const run = promisify(execFile);

async function untilServed(server) {
  let output = '';
  for (const stream of [server.stdout, server.stderr]) stream.on('data', (chunk) => (output += chunk));
  const headers = { authorization: `Bearer ${TOKEN}` };
  while (server.exitCode === null) {
    const url = /listening on (http[^"]+)"/.exec(output)?.[1];
    const project = url && (await (await fetch(`${url}/api/v1/projects/${PROJECT}`, { headers })).json());
    if (project?.state === 'active') return url;
    await sleep(500);
  }
  throw new Error(`The server has ended:\n${output}`);
}

async function measure({ pid }, url, mebibytes) {
  const name = `${mebibytes}.bin`;
  writeFileSync(join(cwd, name), '');
  truncateSync(join(cwd, name), mebibytes * 1024 ** 2);
  // The peak so far is that of the start, or of the file before.
  writeFileSync(`/proc/${pid}/clear_refs`, '5');
  const peakFile = join(cwd, `${mebibytes}.peak`);
  const env = { PATH: process.env.PATH, EXPEDITOR_URL: url, EXPEDITOR_TOKEN: TOKEN, PEAK_MEMORY_FILE: peakFile };
  const options = { cwd, env };
  const publish = ['artifact', 'publish', name, '--project', PROJECT, '--product', 'agent', '--release', '1.0.0'];
  await run(process.execPath, ['--require', REPORT_PEAK, main, ...publish], options);
  const file = `${url}/files/unstable/agent/1.0.0/any/any/${name}`;
  await run('sh', ['-c', `curl -fsS -H "Authorization: Bearer ${TOKEN}" ${file} | cmp - ${name}`], options);
  const [, serverPeak] = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'));
  return [serverPeak, readFileSync(peakFile, 'utf8')].map((kibibytes) => Math.round(Number(kibibytes) / 1024));
}

const github = await startGitHub({ directory: join(cwd, 'github') });
await github.createRepository({ fullName: 'acme/agent', files: { '.expeditor/config.yml': 'subscriptions: []\n' } });
const settings = { ...github.settings, PORT: '0', EXPEDITOR_DATA_DIR: join(cwd, 'data'), EXPEDITOR_TOKEN: TOKEN };
const server = spawn(process.execPath, [main, 'serve'], { cwd, env: { PATH: process.env.PATH, ...settings } });
const ended = once(server, 'exit');
try {
  const url = await untilServed(server);
  // The memory that making the database took is given back a while after the start.
  await sleep(30_000);
  for (const size of sizes) {
    const [ofServer, ofCommand] = await measure(server, url, size);
    console.log(`${String(size).padStart(5)} MiB: server ${ofServer} MiB, command ${ofCommand} MiB`);
  }
} finally {
  server.kill();
  await Promise.all([ended, github.close()]);
  rmSync(cwd, { recursive: true });
}
