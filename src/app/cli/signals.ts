/** Resolves at the first SIGTERM or SIGINT. A second one of the same kind ends the process at once. */
export function untilSignalled(): Promise<void> {
  return new Promise((resolve) => {
    process.once('SIGTERM', () => resolve());
    process.once('SIGINT', () => resolve());
  });
}
