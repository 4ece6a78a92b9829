/** Lets one piece of work run at a time, in the order of asking. */
export class Turns {
  private last = Promise.resolve();

  /** Waits for the turn, and returns the function that ends it. */
  async begin(): Promise<() => void> {
    const previous = this.last;
    let end = () => {};
    this.last = new Promise((resolve) => {
      end = resolve;
    });
    await previous;
    return end;
  }

  async take<Result>(work: () => Promise<Result>): Promise<Result> {
    const end = await this.begin();
    try {
      return await work();
    } finally {
      end();
    }
  }
}
