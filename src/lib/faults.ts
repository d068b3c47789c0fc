/** A fault that repeating the work cannot fix. Its message names the cause and the remedy. */
export class LastingFault extends Error {
  override name = 'LastingFault';
}

/** A service has understood the request, and said no. */
export class HttpRefusal extends LastingFault {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** A fault that may be gone on the next try: a 5xx, a rate limit, a lost connection. */
export class PassingFault extends Error {
  override name = 'PassingFault';
  /** How long the other side asked us to wait, if it said. */
  readonly retryAfterMs: number | undefined;

  constructor(message: string, options: ErrorOptions & { retryAfterMs?: number | undefined } = {}) {
    super(message, options);
    this.retryAfterMs = options.retryAfterMs;
  }
}

export function messageOf(error: unknown): string {
  // A refused connection to a name with several addresses has no message of its own.
  if (error instanceof AggregateError && !error.message) return messageOf(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The reply, or nothing if the service refuses with one of these statuses. */
export function unlessRefused<Reply>(statuses: number[], request: Promise<Reply>): Promise<Reply | undefined> {
  return request.catch((fault: unknown) => {
    if (fault instanceof HttpRefusal && statuses.includes(fault.status)) return undefined;
    throw fault;
  });
}
