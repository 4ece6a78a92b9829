export const MAX_REQUEST_BYTES = 1024 * 1024;
export const MAX_BATCH_SIZE = 1000;
/** Objects and lists within one Struct or Value, the outermost included. */
export const MAX_NESTING = 32;

const FIRST_TIME = Date.parse('0001-01-01T00:00:00Z');
const LAST_TIME = Date.parse('9999-12-31T23:59:59.999Z');

/** The range of google.protobuf.Timestamp. */
export const isInTimeRange = (milliseconds: number) => milliseconds >= FIRST_TIME && milliseconds <= LAST_TIME;
