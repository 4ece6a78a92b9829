/** No condition on rows would keep the promise, so none is given. */
export class Unfilterable extends Error {}

/** The options for writing SQL cannot be used. */
export class BadColumns extends Error {}
