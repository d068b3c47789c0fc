/** A request that GitHub would turn down, with its status and its words. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

export function notFound(): Refusal {
  return new Refusal(404, 'Not Found');
}

/** Any other error is a fault of the stand-in, and is shown to the client so that a failing test can name it. */
export function asRefusal(error: Error): Refusal {
  return error instanceof Refusal ? error : new Refusal(500, error.message);
}
