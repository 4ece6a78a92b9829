export const HOLDER_KINDS = ['tenant', 'principal', 'platform'] as const;
export type HolderKind = (typeof HOLDER_KINDS)[number];

export const PLATFORM = 'platform';

export const tenantHolder = (id: string): string => `tenant:${id}`;
export const principalHolder = (id: string): string => `principal:${id}`;

/** The kind of a holder's name, or nothing when the text names no holder. */
export function holderKind(holder: string): HolderKind | undefined {
  if (holder === PLATFORM) return 'platform';
  if (/^tenant:./s.test(holder)) return 'tenant';
  if (/^principal:./s.test(holder)) return 'principal';
  return undefined;
}

export const holderId = (holder: string): string => holder.slice(holder.indexOf(':') + 1);

export const HOLDER_FORMS = 'must be "tenant:<id>", "principal:<id>" or "platform"';
