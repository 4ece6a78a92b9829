import { useState } from 'preact/hooks';
import { usePages, useQuery } from '../../data/queries.js';
import type { Tenant } from '../../data/wire.js';
import { formatNumber } from '../../ui/format.js';
import { HolderLink } from '../../ui/holder-link.js';
import { Empty, Loaded } from '../../ui/states.js';

/** The children of `parent`, or for an empty one the tenants that have none. */
export function Branch({ parent, empty = 'It has no children.' }: { parent: string; empty?: string }) {
  return (
    <div class="branch">
      <Loaded query={usePages('list_tenants', { parent })}>
        {({ tenants }) =>
          tenants.length === 0 ? (
            <Empty>{empty}</Empty>
          ) : (
            <ul>
              {tenants.map((tenant) => (
                <TreeItem key={tenant.id} tenant={tenant} />
              ))}
            </ul>
          )
        }
      </Loaded>
    </div>
  );
}

/** All that a tenant token can see. */
export function OwnTree({ id }: { id: string }) {
  return (
    <div class="branch">
      <Loaded query={useQuery('get_tenant', { id })}>
        {(tenant) => (
          <ul>
            <TreeItem tenant={tenant} startsOpen />
          </ul>
        )}
      </Loaded>
    </div>
  );
}

function TreeItem({ tenant, startsOpen = false }: { tenant: Tenant; startsOpen?: boolean }) {
  const { id, name, child_count: count } = tenant;
  const [isOpen, setOpen] = useState(startsOpen);
  const children = `${formatNumber(count)} ${count === 1 ? 'child' : 'children'}`;
  return (
    <li>
      <div class="tree-item">
        <span>
          <HolderLink holder={`tenant:${id}`} name={name ?? id} />
          {name && <bdi class="muted">{id}</bdi>}
        </span>
        {count > 0 && (
          <button
            type="button"
            class="small"
            aria-expanded={isOpen}
            aria-label={`${children} of ${name ?? id}`}
            onClick={() => setOpen(!isOpen)}
          >
            {children}
          </button>
        )}
      </div>
      {isOpen && count > 0 && <Branch parent={id} />}
    </li>
  );
}
