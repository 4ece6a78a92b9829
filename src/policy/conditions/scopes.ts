import { nearestHint } from '../hints.js';
import { quote } from '../names.js';
import { typeOfAttributes } from './attributes.js';
import { Checker, type Scope } from './checker.js';
import { Mistake, type Span } from './mistakes.js';
import type { Node } from './node.js';
import { parse } from './parse.js';
import { ANY_MAP, ID, STRING, TIMESTAMP, type Type } from './types.js';
import { type Declared, type DeclaredResource, FIELDS } from './values.js';

/** What a policy declares for its conditions. */
export interface Declarations {
  readonly principal?: Declared;
  readonly context?: Declared;
  /** Name → expression. */
  readonly variables: ReadonlyMap<string, string>;
}

const MAX_VARIABLE_DEPTH = 32;

/** A scope for each kind of resource, since a variable means what its expression would mean there. */
export class Scopes {
  private readonly byResource = new Map<DeclaredResource | undefined, Scope>();

  constructor(private readonly declarations: Declarations = { variables: new Map() }) {}

  for(resource: DeclaredResource | undefined): Scope {
    const scope = this.byResource.get(resource) ?? new ResourceScope(this.declarations, resource);
    this.byResource.set(resource, scope);
    return scope;
  }
}

class ResourceScope implements Scope {
  readonly inputs: Scope['inputs'];
  readonly variableNames: readonly string[];
  private readonly checked = new Map<string, Node | Mistake>();
  private readonly open: string[] = [];

  constructor(
    private readonly declarations: Declarations,
    resource: DeclaredResource | undefined,
  ) {
    const withFields = (name: string, input: string, attrs: Type): Type => ({
      name,
      of: [],
      fields: new Map(Object.entries({ ...FIELDS.get(input), attrs })),
    });
    this.variableNames = [...declarations.variables.keys()];
    this.inputs = {
      principal: withFields('Principal', 'principal', typeOfAttributes(declarations.principal)),
      // A rule may cover several kinds, so its names are checked against all of them together.
      resource: withFields('Resource', 'resource', typeOfAttributes(resource?.attributes, true)),
      tenant: ID,
      action: STRING,
      context: typeOfAttributes(declarations.context),
      data: ANY_MAP,
      now: TIMESTAMP,
    };
  }

  variable(name: string, span: Span): Node {
    const source = this.declarations.variables.get(name);
    if (source === undefined)
      throw new Mistake(
        `unknown variable ${quote(`vars.${name}`)}`,
        span,
        nearestHint(
          `vars.${name}`,
          this.variableNames.map((each) => `vars.${each}`),
        ) ?? 'define it under variables',
      );
    if (this.open.includes(name))
      throw new Mistake(
        `variables read each other in a circle: ${[...this.open.slice(this.open.indexOf(name)), name].join(' → ')}`,
        span,
      );
    if (this.open.length === MAX_VARIABLE_DEPTH)
      throw new Mistake(`variables may read each other ${MAX_VARIABLE_DEPTH} deep at most`, span);

    const found = this.checked.get(name) ?? this.check(name, source);
    this.checked.set(name, found);
    if (found instanceof Mistake) throw found;
    return found;
  }

  private check(name: string, source: string): Node | Mistake {
    this.open.push(name);
    const found = checkSource(source, this);
    this.open.pop();
    if (found instanceof Mistake) found.variable ??= name;
    return found;
  }
}

export function checkSource(source: string, scope: Scope): Node | Mistake {
  try {
    return new Checker(scope).check(parse(source));
  } catch (thrown) {
    if (thrown instanceof Mistake) return thrown;
    if (thrown instanceof RangeError) return new Mistake('the condition is too long', { start: 0, end: source.length });
    throw thrown;
  }
}
