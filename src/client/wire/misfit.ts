/** A value that does not fit its field. The path is gathered on the way out, so a good request pays nothing for it. */
export class Misfit extends Error {
  readonly path: string[] = [];

  static within(name: string, thrown: unknown): Misfit {
    // Anything else came from a getter or a `toJSON` of the app's.
    const misfit = thrown instanceof Misfit ? thrown : new Misfit(`could not be read: ${thrown}`);
    misfit.path.unshift(name);
    return misfit;
  }

  describe(): string {
    return `${this.path.join('.') || 'the request'} ${this.message}`;
  }
}
