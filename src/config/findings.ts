/** One problem in a config. */
export interface Finding {
  code: string;
  severity: 'error' | 'warning';
  file: string;
  line: number;
  column: number;
  message: string;
  remedy: string;
}

export function describeFinding({ file, line, message, remedy }: Finding): string {
  return `${file}:${line}: ${message} ${remedy}`;
}
