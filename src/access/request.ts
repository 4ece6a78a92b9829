import type { Attributes } from '../policy/conditions/values.js';

export interface Principal {
  readonly id?: string;
  readonly accountState?: string;
  readonly roles: readonly string[];
  readonly platformRoles: readonly string[];
  readonly attrs?: Attributes;
}

export interface Resource {
  readonly kind?: string;
  readonly id?: string;
  readonly tenant?: string;
  readonly attrs?: Attributes;
}

/** Who is asking, and where. What a caller left out is undefined, never empty text. */
export interface Asker {
  readonly principal?: Principal;
  readonly tenant?: string;
}

export interface AccessRequest extends Asker {
  readonly action: string;
  readonly resource?: Resource;
  readonly context?: Attributes;
}
