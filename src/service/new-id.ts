import { randomBytes } from 'node:crypto';

const PROCESS = randomBytes(6).toString('hex');
/** The last two digits of the count, with what follows them. */
const ENDINGS = Array.from({ length: 36 ** 2 }, (_, count) => `${twoDigits(count)}${PROCESS}`);

let count = 0;
let stem = '';
let stemAt = 0;

/** Unique everywhere, and in order of making within this process. Every decision takes one, so little is formatted. */
export function newId(prefix: string): string {
  const now = Date.now();
  const ending = count % ENDINGS.length;
  if (now !== stemAt || ending === 0) {
    stem = `_${now.toString(36)}${twoDigits(Math.floor(count / ENDINGS.length))}`;
    stemAt = now;
  }
  count = (count + 1) % ENDINGS.length ** 2;
  return prefix + stem + ENDINGS[ending];
}

function twoDigits(number: number): string {
  return number.toString(36).padStart(2, '0');
}
