import type { DescMessage } from '@bufbuild/protobuf';
import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import { DecideRequest, DecisionServiceDefinition } from '../../generated/tollgate/v1/decision.js';
import { ServiceError } from '../../service/errors.js';
import { decodeBinary } from './decode-binary.js';
import { describeMethod } from './descriptors.js';
import { MAX_BATCH_SIZE } from './limits.js';
import { misfit } from './misfit.js';
import { readJson } from './read-json.js';
import { readList, readObject } from './read-json-value.js';

export const BATCH = 'tollgate.v1.DecideBatchRequest';

const CHECKS_FIELD = 1;
const CHECK = describeMethod(DecisionServiceDefinition.fullName, 'Decide').input;

/** A DecideBatchRequest, read check by check so that a bad one fails alone. */
export interface Batch {
  readonly checks: readonly (DecideRequest | ServiceError)[];
  /** No check is made after the first one whose `allowed` is this. */
  readonly endsAt?: boolean;
}

export function readBatchJson(descriptor: DescMessage, json: unknown): Batch {
  const { checks, ...others } = readObject(json, []);
  // Refuses unknown fields.
  readJson(descriptor, others);
  return readEach(readList(checks ?? [], ['checks']), (check) => readJson(CHECK, check) as DecideRequest);
}

export function decodeBatch(bytes: Uint8Array): Batch {
  return readEach(splitChecks(bytes), (check) => decodeBinary(CHECK, DecideRequest, check));
}

function splitChecks(bytes: Uint8Array): Uint8Array[] {
  const reader = new BinaryReader(bytes);
  const checks: Uint8Array[] = [];
  try {
    while (reader.pos < reader.len && checks.length <= MAX_BATCH_SIZE) {
      const [number, wireType] = reader.tag();
      if (number === CHECKS_FIELD && wireType === WireType.LengthDelimited) checks.push(reader.bytes());
      else reader.skip(wireType, number);
    }
  } catch {
    throw misfit([], `is not a valid ${BATCH}`);
  }
  return checks;
}

function readEach<Item>(items: readonly Item[], read: (item: Item) => DecideRequest): Batch {
  // Counted before they are read: a request has room for 300,000 bad checks, and each costs an error.
  if (items.length > MAX_BATCH_SIZE) throw misfit(['checks'], `must have at most ${MAX_BATCH_SIZE} items`);
  const checks = items.map((item) => {
    try {
      return read(item);
    } catch (error) {
      if (error instanceof ServiceError) return error;
      throw error;
    }
  });
  return { checks };
}
