import { type Finding, fileOf, isError } from '../../config/findings.ts';
import { counted } from '../../lib/text.ts';

export function printFindings(findings: Finding[], subject: string, { json }: { json?: boolean }): void {
  if (json) console.log(JSON.stringify({ findings: findings.map(toJson) }, null, 2));
  else console.log([...findings.map(toText), summarize(findings, subject)].join('\n\n'));
}

/** Many tools show only `message`, so it ends with the remedy. */
function toJson(finding: Finding): Finding {
  return { ...finding, message: `${finding.message} ${finding.remedy}` };
}

function toText(finding: Finding): string {
  const { line, column, severity, code, message, remedy, excerpt } = finding;
  const heading = `${fileOf(finding)}:${line}:${column}: ${severity} ${code}: ${message}`;
  const pointer = `${excerpt?.slice(0, column - 1).replace(/[^\t]/g, ' ')}^`;
  const quotation = excerpt ? [`  ${line} | ${excerpt}`, `  ${' '.repeat(String(line).length)} | ${pointer}`] : [];
  return [heading, ...quotation, `  ${remedy}`].join('\n');
}

function summarize(findings: Finding[], subject: string): string {
  const errors = findings.filter(isError).length;
  if (findings.length === 0) return `${subject} is valid.`;
  const warnings = counted(findings.length - errors, 'warning');
  return errors > 0 ? `${counted(errors, 'error')}, ${warnings}.` : `${subject} is valid, with ${warnings}.`;
}
