import { type DescField, type DescMessage, ScalarType } from '@bufbuild/protobuf';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Codec } from '../../src/api/messages/codec.js';
import { ServiceError } from '../../src/service/errors.js';
import { METHODS, methodNamed } from '../support/grpc-client.js';

const RUNS = { seed: 7410, numRuns: 3000 };

const text = fc.oneof(fc.string({ unit: 'binary' }), fc.constantFrom('__proto__', 'constructor', '\ufeffa'));
const objectOf = (value: fc.Arbitrary<unknown>) =>
  fc.array(fc.tuple(text, value), { maxLength: 3 }).map(Object.fromEntries);
const freeForm = fc.jsonValue({ maxDepth: 3 });
const junk = fc.oneof(freeForm, fc.double(), fc.constant('\ud800'));

const ITEMS: Record<string, fc.Arbitrary<unknown>> = {
  [ScalarType.STRING]: fc.oneof(text, fc.maxSafeInteger()),
  [ScalarType.BOOL]: fc.boolean(),
  [ScalarType.INT32]: fc.integer(),
  [ScalarType.INT64]: fc.maxSafeInteger(),
  'google.protobuf.Value': freeForm,
  'google.protobuf.Struct': objectOf(freeForm),
  'google.protobuf.Timestamp': fc
    .date({ min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true })
    .map((date) => date.toISOString()),
};

/** JSON that fits a message. With `spoil`, a part of it may be anything. */
function jsonOf(message: DescMessage, spoil = false): fc.Arbitrary<unknown> {
  const maybeJunk = (fitting: fc.Arbitrary<unknown>) =>
    spoil ? fc.oneof({ arbitrary: fitting, weight: 5 }, junk) : fitting;
  const fieldOf = (field: DescField) => {
    const item = ITEMS[field.scalar ?? field.message?.typeName ?? ''] ?? jsonOf(field.message as DescMessage, spoil);
    if (field.fieldKind === 'list') return fc.array(maybeJunk(item), { maxLength: 3 });
    return field.fieldKind === 'map' ? objectOf(maybeJunk(item)) : item;
  };
  const fields = message.fields.map((field) => [field.name, maybeJunk(fieldOf(field))]);
  return fc.record(Object.fromEntries(fields), { requiredKeys: [] });
}

/** Half of them are for Decide and DecideBatch, which have the most parts. */
function requests(spoil = false) {
  const of = (codec: Codec) => fc.record({ codec: fc.constant(codec), json: jsonOf(codec.descriptor, spoil) });
  const any = fc.oneof(...[...METHODS.values()].map(({ request }) => of(request)));
  return fc.oneof(of(methodNamed('decide').request), of(methodNamed('decide_batch').request), {
    arbitrary: any,
    weight: 2,
  });
}

/** Whatever is accepted must mean the same in both formats. */
function expectSound(codec: Codec, message: unknown) {
  const { checks = [] } = message as { checks?: unknown[] };
  if (checks.some((check) => check instanceof ServiceError)) return;
  const json = JSON.stringify(codec.toJson(message));
  expect(JSON.stringify(codec.toJson(codec.decode(codec.encode(message))))).toBe(json);
  expect(JSON.stringify(codec.toJson(codec.fromJson(JSON.parse(json))))).toBe(json);
}

function expectRefusedOrSound(codec: Codec, read: () => unknown) {
  let message: unknown;
  try {
    message = read();
  } catch (error) {
    expect(error).toMatchObject({ code: 'invalid_argument' });
    return;
  }
  expectSound(codec, message);
}

test('a request that fits is accepted', () => {
  fc.assert(
    fc.property(requests(), ({ codec, json }) => expectSound(codec, codec.fromJson(json))),
    RUNS,
  );
});

test('spoilt JSON is refused or sound', () => {
  fc.assert(
    fc.property(requests(true), ({ codec, json }) => expectRefusedOrSound(codec, () => codec.fromJson(json))),
    RUNS,
  );
});

test('spoilt protobuf is refused or sound', () => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 4 });
  fc.assert(
    fc.property(requests(), edits, fc.nat(2), ({ codec, json }, changes, cut) => {
      const bytes = codec.encode(codec.fromJson(json));
      for (const [position, byte] of changes) bytes[position % bytes.length] = byte;
      expectRefusedOrSound(codec, () => codec.decode(bytes.subarray(0, bytes.length - cut)));
    }),
    RUNS,
  );
});
