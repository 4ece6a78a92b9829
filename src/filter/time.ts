export const FIRST_TIME = -62_135_596_800_000_000_000n;
export const LAST_TIME = 253_402_300_799_999_999_999n;

const SECOND = 1_000_000_000n;

/** The greatest multiple of `unit` that is not above `nanos`. */
export const floorTo = (nanos: bigint, unit: bigint) => nanos - (((nanos % unit) + unit) % unit);

/** A time as the tree holds it. */
export function formatTime(nanos: bigint): string {
  const whole = floorTo(nanos, SECOND);
  const fraction = `.${String(nanos - whole).padStart(9, '0')}`.replace(/\.?0*$/, '');
  return `${new Date(Number(whole / 1_000_000n)).toISOString().slice(0, 19)}${fraction}Z`;
}

/** Reads back what `formatTime` wrote. */
export const nanosOf = (text: string) =>
  BigInt(Date.parse(`${text.slice(0, 19)}Z`)) * 1_000_000n + BigInt(text.slice(20, -1).padEnd(9, '0'));
