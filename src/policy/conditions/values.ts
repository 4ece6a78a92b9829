// An int is a bigint and a double a number. Text, booleans, null, bytes, lists and maps are JavaScript's own.
import { fail } from './budget.js';
import { ANY_MAP, ID, STRING, type Type, typeOf } from './types.js';

export type Attributes = Readonly<Record<string, unknown>>;

export class Uint {
  readonly typeName = 'uint';
  constructor(readonly value: bigint) {
    if (value !== BigInt.asUintN(64, value)) fail('unsigned integer overflow');
  }
}

const [FIRST_SECOND, END_SECOND] = [-62_135_596_800n, 253_402_300_800n];
export const NANOS_PER_SECOND = 1_000_000_000n;
export const NANOS_PER_MILLISECOND = 1_000_000n;
const [FIRST_NANO, END_NANO] = [FIRST_SECOND * NANOS_PER_SECOND, END_SECOND * NANOS_PER_SECOND];
/** From today it reaches both the year 1 and the year 9999, which stand for "always" and "never". */
export const LONGEST_NANOS = 9000n * 31_557_600n * NANOS_PER_SECOND;

export class Timestamp {
  readonly typeName = 'timestamp';
  constructor(readonly nanos: bigint) {
    if (nanos < FIRST_NANO || nanos >= END_NANO) fail('a time must lie in the years 1 to 9999');
  }
}

export class Duration {
  readonly typeName = 'duration';
  constructor(readonly nanos: bigint) {
    if (nanos > LONGEST_NANOS || nanos < -LONGEST_NANOS) fail('a duration may be 9,000 years at most');
  }
}

export class Optional {
  static readonly NONE = new Optional(undefined);
  readonly typeName = 'optional';
  constructor(readonly value: unknown) {}
}

/** A value that is equal to another of its type when their texts are: a type, an address or a range of them. */
export class Named {
  constructor(
    readonly typeName: string,
    readonly text: string,
  ) {}
}

/** Stands for a declared attribute that was sent with another type. Any way of reading it fails. */
export class Misfit {
  constructor(readonly cause: string) {}
}

/** Unset fields are absent and not empty, so two missing ids never compare as equal. */
export class PrincipalValue {
  constructor(
    readonly id: string | undefined,
    readonly account_state: string | undefined,
    readonly roles: readonly string[],
    readonly platform_roles: readonly string[],
    readonly attrs: ReadonlyMap<string, unknown>,
  ) {}

  withRoles(roles: readonly string[]): PrincipalValue {
    return new PrincipalValue(this.id, this.account_state, roles, this.platform_roles, this.attrs);
  }
}

export class ResourceValue {
  constructor(
    readonly kind: string | undefined,
    readonly id: string | undefined,
    readonly tenant: string | undefined,
    readonly attrs: ReadonlyMap<string, unknown>,
  ) {}
}

const NAMES = typeOf('list', STRING);

/** Input → field → type, for the inputs whose fields are fixed. */
export const FIELDS = new Map<string, Record<string, Type>>([
  ['principal', { id: ID, account_state: STRING, roles: NAMES, platform_roles: NAMES, attrs: ANY_MAP }],
  ['resource', { kind: STRING, id: ID, tenant: ID, attrs: ANY_MAP }],
]);

export function typeNameOf(value: unknown): string {
  if (typeof value === 'string') return 'string';
  if (typeof value === 'number') return 'double';
  if (typeof value === 'bigint') return 'int';
  if (typeof value === 'boolean') return 'bool';
  if (value === null) return 'null';
  if (Array.isArray(value)) return 'list';
  if (value instanceof Map) return 'map';
  if (value instanceof Uint8Array) return 'bytes';
  return (value as Partial<Named>).typeName ?? (value instanceof PrincipalValue ? 'Principal' : 'Resource');
}

export const NO_ATTRIBUTES: ReadonlyMap<string, unknown> = new Map();

/** Copies JSON into Maps, where no key is special. */
export function toConditionValue(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  return Array.isArray(value) ? value.map(toConditionValue) : toConditionMap(value as Attributes);
}

export function toConditionMap(attributes: Attributes | undefined): ReadonlyMap<string, unknown> {
  if (!attributes) return NO_ATTRIBUTES;
  const map = new Map<string, unknown>();
  for (const key of Object.keys(attributes)) map.set(key, toConditionValue(attributes[key]));
  return map;
}

export const ATTRIBUTE_TYPES = [
  ...(['string', 'id', 'number', 'bool', 'timestamp'] as const),
  ...(['list<string>', 'list<id>', 'list<number>'] as const),
];
export type AttributeType = (typeof ATTRIBUTE_TYPES)[number];
export type Declared = ReadonlyMap<string, AttributeType>;

/** A kind of resource whose attributes the policy declares. */
export interface DeclaredResource {
  readonly name: string;
  readonly attributes: Declared;
}

/** All that a condition can read. */
export interface Variables {
  readonly principal: PrincipalValue;
  readonly resource: ResourceValue;
  readonly tenant: string;
  readonly action: string;
  readonly context: ReadonlyMap<string, unknown>;
  readonly data: ReadonlyMap<string, unknown>;
  /** In milliseconds. */
  readonly now: number;
  /** What the action says that the resource is. */
  readonly declared: DeclaredResource | undefined;
}
