import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { describe, expect, test } from 'vitest';
import { hasPath } from '../../src/api/messages/descriptors.js';
import { METHODS, methodNamed } from '../support/grpc-client.js';

const decide = methodNamed('decide').request;
const batch = methodNamed('decide_batch').request;
const refund = methodNamed('refund').request;

const refusal = (message: string) =>
  expect.objectContaining({ code: 'invalid_argument', message: expect.stringContaining(message) });
const nested = (levels: number): unknown => (levels === 0 ? 1 : { a: nested(levels - 1) });
const field = (number: number, content: Uint8Array) => new BinaryWriter().tag(number, 2).bytes(content).finish();

describe('JSON', () => {
  test.each([
    [[], 'the request must be an object'],
    [{ idempotencyKey: 'k' }, 'idempotencyKey is not a field of DecideRequest'],
    [JSON.parse('{"__proto__":{}}'), '__proto__ is not a field'],
    [{ principal: { role: [] } }, 'principal.role is not a field of Principal'],
    [{ principal: { roles: 'a' } }, 'principal.roles must be a list'],
    [{ principal: { roles: ['a', null] } }, 'principal.roles[1] must be text'],
    [{ tenant: 1.5 }, 'tenant must be text'],
    [{ tenant: 2 ** 53 }, 'tenant must be text'],
    [{ tenant: '\ud800' }, 'tenant must not have a lone surrogate'],
    [{ context: { '\udc00': 1 } }, 'context must not have a lone surrogate'],
    [{ context: [] }, 'context must be an object'],
    [{ context: { a: Infinity } }, 'context must hold finite numbers'],
    [{ resource: { attrs: nested(33) } }, 'resource.attrs is nested more than 32 levels deep'],
    [{ reserve: 'true' }, 'reserve must be true or false'],
    [{ amount: '1' }, 'amount must be a whole number'],
    [{ amount: 2 ** 53 }, 'amount must be within ±(2^53 - 1)'],
    [{ current_usage: { f: 0.5 } }, 'current_usage.f must be a whole number'],
    [{ reserve_seconds: 2 ** 31 }, 'reserve_seconds must fit in 32 bits'],
  ])('refuses case %#', (json, message) => {
    expect(() => decide.fromJson(json)).toThrow(refusal(message));
  });

  test.each(['2026-02-30T00:00:00Z', '2026-01-01', '2026-01-01T00:00:00', '0000-01-01T00:00:00Z', 0])(
    'refuses the time %s',
    (time) => expect(() => refund.fromJson({ used_at: time })).toThrow(refusal('used_at must be')),
  );

  test('keeps milliseconds', () => {
    const json = refund.toJson(refund.fromJson({ used_at: '2026-01-01t00:00:00.123456789z' }));
    expect(json).toMatchObject({ used_at: '2026-01-01T00:00:00.123Z' });
  });

  test('null is absent, except in a Value', () => {
    expect(decide.fromJson({ tenant: null, amount: null, context: null })).toEqual(decide.fromJson({}));
    expect(methodNamed('set_override').request.fromJson({ limit: null })).toMatchObject({ limit: null });
  });

  test('an empty object is an empty message, for every message of the API', () => {
    for (const codec of [...METHODS.values()].flatMap(({ request, response }) => [request, response])) {
      expect(codec.fromJson({})).toStrictEqual(codec.decode(new Uint8Array()));
    }
  });
});

describe('protobuf', () => {
  const encoded = (fields: object) => decide.encode({ ...(decide.fromJson({}) as object), ...fields });
  const withAttrs = (attrs: unknown) => encoded({ resource: { kind: '', id: '', tenant: '', attrs } });

  test.each([
    [field(1, field(3, Uint8Array.of(0xff))), 'principal.roles must be valid UTF-8'],
    [encoded({ tenant: 't', amount: -(2 ** 53) }), 'amount must be within'],
    [encoded({ context: { a: Number.NaN }, explain: true }), 'context must hold finite numbers'],
    [encoded({ context: { a: [undefined] } }), 'context has a Value with no kind set'],
    [withAttrs(nested(33)), 'resource.attrs is nested more than 32 levels deep'],
    [withAttrs(nested(500)), 'resource.attrs is nested more than 32 levels deep'],
    [Uint8Array.of(0, 1, 2), 'the request is not a valid'],
  ])('refuses case %#', (bytes, message) => {
    expect(() => decide.decode(bytes)).toThrow(refusal(message));
  });

  test('refuses a time that no calendar has', () => {
    const time = new BinaryWriter().tag(1, 0).int64(2 ** 50);
    expect(() => refund.decode(field(6, time.finish()))).toThrow(refusal('used_at must be a time'));
  });

  test('takes 32 levels, in a batch too', () => {
    const check = decide.fromJson({ resource: { attrs: nested(32) } });
    expect(batch.decode(field(1, decide.encode(check)))).toEqual({ checks: [check] });
  });
});

test('a batch has at most 1,000 checks and no other field', () => {
  const bytes = (count: number) => Buffer.concat(Array(count).fill(field(1, new Uint8Array())));
  expect(batch.decode(bytes(1000))).toEqual(batch.fromJson({ checks: Array(1000).fill({}) }));
  expect(() => batch.decode(bytes(1001))).toThrow(refusal('checks must have at most 1000 items'));
  expect(() => batch.fromJson({ checks: Array(1001).fill(0) })).toThrow(refusal('checks must have at most 1000 items'));
  expect(() => batch.fromJson({ check: [] })).toThrow(refusal('check is not a field'));
});

test('paths go through lists, maps and Structs', () => {
  const has = (...path: PropertyKey[]) => hasPath(batch.descriptor, ['checks', 0, ...path]);
  expect([has('current_usage', 'f'), has('context', 'a', 'b'), has('principal', 'id')]).not.toContain(false);
  expect([has('nope'), has('principal', 'nope'), has('current_usage', 'f', 'g')]).not.toContain(true);
});
