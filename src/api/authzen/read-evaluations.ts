import { DecideRequest, type Principal, type Resource } from '../../generated/tollgate/v1/decision.js';
import { ServiceError } from '../../service/errors.js';
import type { Batch } from '../messages/batch.js';
import { MAX_BATCH_SIZE } from '../messages/limits.js';
import { misfit, type Path } from '../messages/misfit.js';
import { readFreeForm, readList, readObject, readText } from '../messages/read-json-value.js';

type Json = Record<string, unknown>;

/** Each item repeats the work of its defaults, so a small request could stand for a huge one. */
const MAX_REPEATED_CHARACTERS = 4 * 1024 * 1024;
const ENTITIES = ['subject', 'action', 'resource', 'context'];
const BLANK = DecideRequest.decode(new Uint8Array());

const ENDS_AT = new Map<unknown, boolean | undefined>([
  ['execute_all', undefined],
  ['deny_on_first_deny', false],
  ['permit_on_first_permit', true],
]);

/** Unknown fields are ignored, as the standard asks. */
export function readEvaluation(json: unknown): DecideRequest {
  const request = readObject(json, []);
  const subject = readEntity(request, 'subject', 'type', 'id');
  const action = readEntity(request, 'action', 'name');
  const resource = readEntity(request, 'resource', 'type', 'id');
  return {
    ...BLANK,
    principal: toPrincipal(subject.id, subject.properties),
    tenant: readText(subject.properties.tenant ?? '', ['subject', 'properties', 'tenant']),
    action: action.name,
    resource: toResource(resource.type, resource.id, resource.properties),
    context: { ...readProperties(request.context, ['context']), action: action.properties, subject_type: subject.type },
  };
}

/** A request without items is a single evaluation. */
export function readEvaluations(json: unknown): Batch & { readonly isSingle: boolean } {
  const request = readObject(json, []);
  const items = readList(request.evaluations ?? [], ['evaluations']);
  const semantic = readObject(request.options ?? {}, ['options']).evaluations_semantic ?? 'execute_all';
  if (!ENDS_AT.has(semantic))
    throw misfit(['options', 'evaluations_semantic'], `must be one of ${[...ENDS_AT.keys()].join(', ')}`);
  if (items.length === 0) return { checks: [readEvaluation(request)], isSingle: true };
  if (items.length > MAX_BATCH_SIZE) throw misfit(['evaluations'], `must have at most ${MAX_BATCH_SIZE} items`);

  const defaults = Object.fromEntries(ENTITIES.map((name) => [name, readFreeForm(request[name], [name])]));
  if (JSON.stringify(defaults).length * items.length > MAX_REPEATED_CHARACTERS)
    throw misfit(['evaluations'], 'would repeat more than 4 MiB of defaults; send fewer items at a time');

  const checks = items.map((item, index) => {
    try {
      return readEvaluation({ ...defaults, ...readObject(item, ['evaluations', index]) });
    } catch (error) {
      if (error instanceof ServiceError) return error;
      throw error;
    }
  });
  return { checks, endsAt: ENDS_AT.get(semantic), isSingle: false };
}

function readEntity<Field extends string>(request: Json, name: string, ...fields: Field[]) {
  if (request[name] === undefined) throw misfit([name], 'is required');
  const entity = readObject(request[name], [name]);
  const texts = fields.map((field) => {
    if (typeof entity[field] !== 'string') throw misfit([name, field], 'is required, and must be text');
    return [field, readText(entity[field], [name, field])];
  });
  const properties = readProperties(entity.properties, [name, 'properties']);
  return { ...(Object.fromEntries(texts) as Record<Field, string>), properties };
}

const readProperties = (json: unknown, path: Path) => readFreeForm(readObject(json ?? {}, path), path) as Json;

function toPrincipal(id: string, attrs: Json): Principal {
  const pathOf = (name: string) => ['subject', 'properties', name];
  const names = (name: string) => readList(attrs[name] ?? [], pathOf(name)).map((each) => readText(each, pathOf(name)));
  return {
    id,
    accountState: readText(attrs.account_state ?? '', pathOf('account_state')),
    roles: names('roles'),
    platformRoles: names('platform_roles'),
    attrs,
  };
}

function toResource(kind: string, id: string, attrs: Json): Resource {
  return { kind, id, tenant: readText(attrs.tenant ?? '', ['resource', 'properties', 'tenant']), attrs };
}
