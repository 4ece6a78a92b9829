/** One question in no engine's own terms, with the answer that all of bench/policies must give. */
export interface Check {
  user: string;
  role: string;
  verb: string;
  document: string;
  attrs: { owner: string; locked: boolean };
  allowed: boolean;
}

/** Allowed only after the role and both conditions have been looked at. */
export const EDIT: Check = {
  user: 'alice',
  role: 'editor',
  verb: 'edit',
  document: 'doc-1',
  attrs: { owner: 'alice', locked: false },
  allowed: true,
};

/** The same, and in Tollgate it also has a quota. */
export const EXPORT: Check = { ...EDIT, verb: 'export' };

const DENIED: Check[] = [
  { ...EDIT, attrs: { owner: 'bob', locked: false }, allowed: false },
  { ...EDIT, attrs: { owner: 'alice', locked: true }, allowed: false },
  { ...EDIT, verb: 'delete', allowed: false },
];

/** One user and 50 documents. Every fifth is denied: by its owner, by a lock, or by the role. */
export const MIXED: Check[] = Array.from({ length: 50 }, (_, i) => ({
  ...(i % 5 === 4 ? (DENIED[i % DENIED.length] as Check) : EDIT),
  document: `doc-${i}`,
}));

export const nth = <Item>(items: Item[], index: number) => items[index % items.length] as Item;

export const forTollgate = ({ user, role, verb, document, attrs }: Check, tenant = 'acme') => ({
  principal: { id: user, roles: [role] },
  tenant,
  action: `document.${verb}`,
  resource: { kind: 'document', id: document, attrs },
});

export const usageIn = (tenant: string) => ({ principal: { id: EXPORT.user }, tenant, action: 'document.export' });

export const forCerbos = ({ user, role, verb, document, attrs }: Check) => ({
  principal: { id: user, roles: [role] },
  resource: { kind: 'document', id: document, attr: attrs },
  actions: [verb],
});
