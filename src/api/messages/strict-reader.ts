import { BinaryReader } from '@bufbuild/protobuf/wire';
import { FAULTS } from './misfit.js';

const MAX_NAME_BYTES = 24;
/** Requests repeat their keys, actions and roles, and a text that V8 has seen before is far cheaper to look up. */
const recentNames = new Array<string>(4096).fill('');

/** What is wrong with the value that was read last. */
export class ValueFault extends Error {}

/** Refuses the values that protobuf can carry but the JSON form cannot, so that handlers see no difference. */
export class StrictReader extends BinaryReader {
  constructor(private readonly source: Uint8Array) {
    super(source);
  }

  override string(): string {
    const { source, pos } = this;
    const length = source[pos] ?? Infinity;
    const end = pos + 1 + length;
    if (length > MAX_NAME_BYTES || end > this.len) return this.newString();

    let hash = 0;
    let highest = 0;
    for (let i = pos + 1; i < end; i++) {
      hash = (Math.imul(hash, 31) + (source[i] as number)) | 0;
      highest |= source[i] as number;
    }
    if (highest > 0x7f) return this.newString();
    const slot = hash & (recentNames.length - 1);
    const recent = recentNames[slot] as string;
    if (recent.length === length && startsAt(source, pos + 1, recent)) {
      this.pos = end;
      return recent;
    }
    const name = this.newString();
    recentNames[slot] = name;
    return name;
  }

  override int64(): bigint | string {
    const value = super.int64();
    if (!Number.isSafeInteger(Number(value))) throw new ValueFault(FAULTS.tooLarge);
    return value;
  }

  override double(): number {
    const value = super.double();
    if (!Number.isFinite(value)) throw new ValueFault(FAULTS.notFinite);
    return value;
  }

  private newString(): string {
    try {
      return super.string(true);
    } catch (error) {
      throw error instanceof TypeError ? new ValueFault('must be valid UTF-8') : error;
    }
  }
}

function startsAt(bytes: Uint8Array, start: number, ascii: string): boolean {
  for (let i = 0; i < ascii.length; i++) if (bytes[start + i] !== ascii.charCodeAt(i)) return false;
  return true;
}
