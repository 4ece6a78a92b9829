export type Attributes = Readonly<Record<string, unknown>>;

const NONE: ReadonlyMap<string, unknown> = new Map();

/** Copies JSON into Maps: the evaluator takes an object with a key named `constructor` for a foreign type. */
export function toConditionValue(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  return Array.isArray(value) ? value.map(toConditionValue) : toConditionMap(value as Attributes);
}

export function toConditionMap(attributes: Attributes | undefined): ReadonlyMap<string, unknown> {
  if (!attributes) return NONE;
  const map = new Map<string, unknown>();
  for (const key of Object.keys(attributes)) map.set(key, toConditionValue(attributes[key]));
  return map;
}

export const DYNAMIC = 'map<string, dyn>';

const PRINCIPAL_FIELDS = {
  id: 'string',
  account_state: 'string',
  roles: 'list<string>',
  platform_roles: 'list<string>',
  attrs: DYNAMIC,
};
const RESOURCE_FIELDS = { kind: 'string', id: 'string', tenant: 'string', attrs: DYNAMIC };

/** Variable → field → CEL type, for the variables whose fields are fixed. */
export const FIELDS = new Map<string, Record<string, string>>([
  ['principal', PRINCIPAL_FIELDS],
  ['resource', RESOURCE_FIELDS],
]);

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

/** All that a condition can read. */
export interface Variables {
  readonly principal: PrincipalValue;
  readonly resource: ResourceValue;
  readonly tenant: string;
  readonly action: string;
  readonly context: ReadonlyMap<string, unknown>;
  readonly data: ReadonlyMap<string, unknown>;
  readonly now: Date;
}
