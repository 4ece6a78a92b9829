import { randomBytes } from 'node:crypto';

const PROCESS = randomBytes(6).toString('hex');
let count = 0;

/** Unique everywhere, and in order of making within this process. */
export function newId(prefix: string): string {
  return `${prefix}_${Date.now().toString(36)}${(count++ % 36 ** 4).toString(36).padStart(4, '0')}${PROCESS}`;
}
