import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import { MAX_BATCH_SIZE } from './limits.js';
import { misfit } from './misfit.js';

const CALLS_FIELD = 1;
const ID_FIELD = 1;
const TRACEPARENT_FIELD = 14;
const TRACESTATE_FIELD = 15;
const NO_REQUEST = new Uint8Array();

/** An ExchangeCall whose request is still bytes, so that a bad one fails alone. */
export interface PackedCall {
  id: number;
  /** The number of the request's field, or 0. */
  field: number;
  request: Uint8Array;
  traceparent?: string;
  tracestate?: string;
}

export function splitCalls(bytes: Uint8Array, isRequest: (field: number) => boolean, isTraced = false): PackedCall[] {
  const reader = new BinaryReader(bytes);
  const calls: PackedCall[] = [];
  try {
    while (reader.pos < reader.len && calls.length <= MAX_BATCH_SIZE) {
      const [number, wireType] = reader.tag();
      if (number === CALLS_FIELD && wireType === WireType.LengthDelimited)
        calls.push(readCall(reader, isRequest, isTraced));
      else reader.skip(wireType, number);
    }
  } catch {
    throw misfit([], 'is not a valid tollgate.v1.ExchangeRequest');
  }
  if (calls.length > MAX_BATCH_SIZE) throw misfit(['calls'], `must have at most ${MAX_BATCH_SIZE} items`);
  return calls;
}

function readCall(reader: BinaryReader, isRequest: (field: number) => boolean, isTraced: boolean): PackedCall {
  const end = reader.uint32() + reader.pos;
  const call: PackedCall = { id: 0, field: 0, request: NO_REQUEST };
  while (reader.pos < end) {
    const [number, wireType] = reader.tag();
    if (number === ID_FIELD && wireType === WireType.Varint) call.id = reader.uint32();
    else if (wireType !== WireType.LengthDelimited) reader.skip(wireType, number);
    else if (isRequest(number)) {
      call.field = number;
      call.request = reader.bytes();
    } else if (isTraced && number === TRACEPARENT_FIELD) call.traceparent = reader.string();
    else if (isTraced && number === TRACESTATE_FIELD) call.tracestate = reader.string();
    // Unlike `skip`, this makes no view of the bytes.
    else reader.pos = reader.uint32() + reader.pos;
  }
  if (reader.pos !== end || end > reader.len) throw new RangeError('a field runs past the end of its call');
  return call;
}
