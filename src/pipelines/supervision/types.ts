import type { Sandbox, View } from '../../services/scripts/sandbox.ts';

export interface Follower {
  write(text: string): void;
  end(): void;
}

/** Where a build's services run. */
export interface ServicePlace {
  sandbox: Sandbox;
  view: View;
  environment: Record<string, string>;
  /** For `NAME.pid` and `NAME.log`. It is made if it is missing. */
  stateDirectory: string;
  signal: AbortSignal;
  /** What the services print passes through this before it is written. */
  masker?: { split(text: string): [shown: string, held: string]; mask(text: string): string } | undefined;
  /** Gives someone who gets all that goes into the log of that service. */
  follow?: ((name: string) => Follower) | undefined;
  /** Is told when a service is ready, and when one ends before its time. */
  onLine?: ((line: string) => void) | undefined;
}
