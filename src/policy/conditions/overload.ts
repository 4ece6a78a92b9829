import { DYN, isUnknown, plainName, readType, type Type, typeOf, unify } from './types.js';

/** One form of a function or an operator. */
export interface Overload {
  readonly name: string;
  /** The first parameter stands before the dot. */
  readonly isMethod: boolean;
  /** `A` stands for any type, and in the result for whichever was given. */
  readonly params: readonly Type[];
  readonly result: Type;
  run(...args: unknown[]): unknown;
}

/** Signature → implementation, as in `'string.contains(string): bool'` or `'math.abs(int): int'`. */
export type Table = Record<string, (...args: never[]) => unknown>;

const SIGNATURE = /^(?:([\w<>]+)\.)?([^(]+)\((.*)\): (.+)$/;
export const NAMESPACES = ['math', 'strings', 'base64', 'optional', 'ip'];

export function readTable(table: Table): Overload[] {
  return Object.entries(table).map(([signature, run]) => {
    const [, owner, name = '', params = '', result = ''] = SIGNATURE.exec(signature) ?? [];
    const isMethod = owner !== undefined && !NAMESPACES.includes(owner);
    return {
      name: owner && !isMethod ? `${owner}.${name}` : name,
      isMethod,
      params: [...(isMethod ? [owner] : []), ...params.split(', ').filter(Boolean)].map(readType),
      result: readType(result),
      run: run as Overload['run'],
    };
  });
}

export const takesAny = ({ name }: Type) => name === 'A' || name === 'dyn';

/** What an overload gives for arguments of these types, or nothing if it can never take them. */
export function resultFor({ params, result }: Overload, args: readonly Type[]): Type | undefined {
  let given: Type | undefined;
  const fits = (param: Type, arg: Type = DYN): boolean => {
    if (param.name === 'A') given = given ? unify(given, arg) : arg;
    if (takesAny(param)) return true;
    if (isUnknown(arg)) return param.of.every((each) => fits(each));
    return param.name === plainName(arg) && param.of.every((each, i) => fits(each, arg.of[i]));
  };
  if (params.length !== args.length || !params.every((param, i) => fits(param, args[i]))) return undefined;
  const fill = (type: Type): Type => (type.name === 'A' ? (given ?? DYN) : typeOf(type.name, ...type.of.map(fill)));
  return fill(result);
}
