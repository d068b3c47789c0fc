import { LastingFault } from '../../lib/faults.ts';

const LONGEST_CMD_LINE = 8180;

export function quoteForSh(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

/**
 * One line of ASCII. PowerShell reads a program's output by lines, which loses carriage returns, and in the console's
 * code page, where a byte of UTF-8 may be a typographic quote and end the string.
 */
function quoteForPowerShell(text: string): string {
  if (/^[ -~]*$/.test(text)) return `'${text.replaceAll("'", "''")}'`;
  return `"${text.replace(/[`"$]/g, '`$&').replace(/[^ -~]/g, (unit) => `$([char]${unit.charCodeAt(0)})`)}"`;
}

const ASSIGNMENTS = {
  sh: (name: string, value: string): string => `export ${name}=${quoteForSh(value)}`,
  ps1: (name: string, value: string): string => `$env:${name}=${quoteForPowerShell(value)}`,
  // The argument of `set`, for a `for /f` loop. cmd fills a loop's variable in after parsing, so nothing needs escaping.
  batch(name: string, value: string): string {
    if (!/[\r\n]/.test(value) && name.length + value.length < LONGEST_CMD_LINE) return `"${name}=${value}"`;
    throw new LastingFault(
      `${name} has several lines or over 8,000 characters, which cmd cannot set. Use --format ps1.`,
    );
  },
};

export type Shell = keyof typeof ASSIGNMENTS;

/** What sets these variables in a shell, whatever their values hold. */
export function assignments(shell: Shell, variables: Record<string, string>): string {
  return Object.entries(variables)
    .map(([name, value]) => `${ASSIGNMENTS[shell](name, value)}\n`)
    .join('');
}
