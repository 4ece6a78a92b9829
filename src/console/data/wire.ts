// The API's JSON, typed from the generated messages. No code of theirs is bundled.
import type { AdminServiceDefinition } from '../../generated/tollgate/v1/admin.js';

export type Limit = boolean | number | 'unlimited' | { limit: number; fair_use: true };

type Snake<Name> = Name extends `${infer First}${infer Rest}`
  ? `${First extends Lowercase<First> ? First : `_${Lowercase<First>}`}${Snake<Rest>}`
  : Name;

/** The generated code has `any` for a `google.protobuf.Value`, and each of those is a limit. */
type Json<Value> = 0 extends 1 & Value
  ? Limit
  : Value extends Date
    ? string
    : Value extends Map<string, infer Item>
      ? Record<string, Json<Item>>
      : Value extends (infer Item)[]
        ? Json<Item>[]
        : Value extends object
          ? JsonObject<Value>
          : Value;

type JsonObject<Value> = string extends keyof Value
  ? Record<string, unknown>
  : { [Key in keyof Value as Snake<Key>]: Json<Value[Key]> };

type Sparse<Value> = Value extends unknown[]
  ? Value
  : Value extends object
    ? { [Key in keyof Value]?: Sparse<Value[Key]> }
    : Value;

type Definitions = AdminServiceDefinition['methods'];
type Methods = { [Name in keyof Definitions as Snake<Name>]: Definitions[Name] };

export type MethodName = keyof Methods;
export type RequestOf<Name extends MethodName> = Sparse<Json<ReturnType<Methods[Name]['requestType']['decode']>>>;
export type AnswerOf<Name extends MethodName> = Json<ReturnType<Methods[Name]['responseType']['decode']>>;

export type Caller = AnswerOf<'get_caller'>;
export type Policy = AnswerOf<'get_policy'>;
export type Feature = Policy['features'][number];
export type Plan = AnswerOf<'put_plan'>;
export type Tenant = AnswerOf<'get_tenant'>;
export type FeatureUsage = AnswerOf<'get_holder'>['feature_usage'][string];
