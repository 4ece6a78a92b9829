import { type DescField, type DescMessage, ScalarType } from '@bufbuild/protobuf';
import { fieldNamed, isOptional, STRUCT, TIMESTAMP, VALUE } from './descriptors.js';
import { misfit, type Path } from './misfit.js';
import {
  readBoolean,
  readFreeForm,
  readInt32,
  readInt64,
  readList,
  readObject,
  readText,
  readTime,
} from './read-json-value.js';

type Read = (json: unknown, path: Path) => unknown;

const SCALARS: Partial<Record<ScalarType, { read: Read; zero: unknown }>> = {
  [ScalarType.STRING]: { read: readText, zero: '' },
  [ScalarType.BOOL]: { read: readBoolean, zero: false },
  [ScalarType.INT32]: { read: readInt32, zero: 0 },
  [ScalarType.INT64]: { read: readInt64, zero: 0 },
};

const WELL_KNOWN: Readonly<Record<string, Read>> = {
  [TIMESTAMP]: readTime,
  [STRUCT]: (json, path) => readFreeForm(readObject(json, path), path),
  [VALUE]: readFreeForm,
};

/** Turns the API's JSON into the value that ts-proto would have decoded. */
export function readJson(descriptor: DescMessage, json: unknown, path: Path = []): unknown {
  const object = readObject(json, path);
  for (const key of Object.keys(object)) {
    if (!fieldNamed(descriptor, key)) throw misfit([...path, key], `is not a field of ${descriptor.name}`);
  }

  const message: Record<string, unknown> = {};
  for (const field of descriptor.fields) {
    const value = object[field.name];
    message[field.localName] = isAbsent(field, value) ? unset(field) : readField(field, value, [...path, field.name]);
  }
  return message;
}

function isAbsent(field: DescField, json: unknown): boolean {
  const holdsNull = field.fieldKind === 'message' && field.message.typeName === VALUE;
  return json === undefined || (json === null && !holdsNull);
}

function unset(field: DescField): unknown {
  if (field.fieldKind === 'list') return [];
  if (field.fieldKind === 'map') return new Map();
  return isOptional(field) ? undefined : scalarOf(field).zero;
}

function readField(field: DescField, json: unknown, path: Path): unknown {
  if (field.fieldKind === 'list') {
    return readList(json, path).map((item, index) => readItem(field, item, [...path, index]));
  }
  if (field.fieldKind === 'map') {
    const entries = Object.entries(readObject(json, path));
    return new Map(entries.map(([key, item]) => [readText(key, path), readItem(field, item, [...path, key])]));
  }
  return readItem(field, json, path);
}

function readItem(field: DescField, json: unknown, path: Path): unknown {
  if (!field.message) return scalarOf(field).read(json, path);
  const readWellKnown = WELL_KNOWN[field.message.typeName];
  return readWellKnown ? readWellKnown(json, path) : readJson(field.message, json, path);
}

function scalarOf(field: DescField) {
  const scalar = field.scalar && SCALARS[field.scalar];
  if (!scalar) throw new Error(`The type of ${field} has no JSON mapping`);
  return scalar;
}
