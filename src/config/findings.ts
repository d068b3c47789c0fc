/** One problem in a config. */
export interface Finding {
  code: string;
  severity: 'error' | 'warning';
  file: string;
  line: number;
  column: number;
  message: string;
  remedy: string;
  /** The key of the subscription, if it concerns only that one. */
  subscription?: string | undefined;
  /** Set if `file` is in another repository. */
  repository?: string | undefined;
}

export function describeFinding({ file, line, message, remedy }: Finding): string {
  return `${file}:${line}: ${message} ${remedy}`;
}
