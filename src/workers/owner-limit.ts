/** Keeps one owner's projects from taking all of a worker's places, as those whose scripts hang would. */
export class OwnerLimit {
  readonly #most: number;
  readonly #wake: (project: number) => void;
  readonly #taken = new Map<number, number>();
  /** The owner of each project that was turned away, oldest first. */
  readonly #waiting = new Map<number, number>();

  constructor(most: number, wake: (project: number) => void) {
    this.#most = most;
    this.#wake = wake;
  }

  /** It will be woken when its owner has a place again. */
  isWaiting(project: number): boolean {
    return this.#waiting.has(project);
  }

  /** Does the work now, or has the project woken later. */
  async within(owner: number, project: number, work: () => Promise<void>): Promise<void> {
    if (this.#takenBy(owner) >= this.#most) return void this.#waiting.set(project, owner);
    this.#waiting.delete(project);
    this.#taken.set(owner, this.#takenBy(owner) + 1);
    try {
      await work();
    } finally {
      this.#leave(owner);
    }
  }

  #takenBy(owner: number): number {
    return this.#taken.get(owner) ?? 0;
  }

  #leave(owner: number): void {
    const left = this.#takenBy(owner) - 1;
    if (left > 0) this.#taken.set(owner, left);
    else this.#taken.delete(owner);
    for (const [project, its] of this.#waiting) {
      if (its !== owner) continue;
      this.#waiting.delete(project);
      this.#wake(project);
      // A wake-up may go to another worker, so the last to leave must leave nobody behind.
      if (left > 0) return;
    }
  }
}
