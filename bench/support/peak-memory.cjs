// Loaded into a command with --require. It adds the process's peak resident memory, in kilobytes, to a file. That is
// read from /proc, because the figure of getrusage starts at the parent's.
const { appendFileSync, readFileSync } = require('node:fs');

process.on('exit', () => {
  const [, peak] = /VmHWM:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
  appendFileSync(process.env.PEAK_MEMORY_FILE, `${peak}\n`);
});
