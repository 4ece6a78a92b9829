import { useEffect, useRef, useState } from 'preact/hooks';
import { usePages } from '../../data/queries.js';
import { useSession } from '../../data/session.js';
import { entryOf, formatTime, inWords } from '../../ui/format.js';
import { HolderLink } from '../../ui/holder-link.js';
import { Page, Tag, type Tone } from '../../ui/layout.js';
import { replaceRoute, useRoute } from '../../ui/route.js';
import { Loaded } from '../../ui/states.js';
import { Table } from '../../ui/table.js';
import { Approve, Reject, type TenantRequest } from './decide-request.js';

const FILTERS = ['pending', 'approved', 'rejected', 'all'];
const TONES: Record<string, Tone> = { pending: 'accent', approved: 'good' };

export function RequestsView() {
  const { may } = useSession();
  const { params } = useRoute();
  const filter = FILTERS.find((each) => each === params.status) ?? 'pending';
  const pages = usePages('list_tenant_requests', { status: filter === 'all' ? undefined : filter });
  const [decided, setDecided] = useState<TenantRequest>();
  const mayDecide = may('approve_tenant_request') && (filter === 'pending' || filter === 'all');

  return (
    <Page
      title="Tenant requests"
      lead="Users ask for a tenant of their own through the app."
      actions={
        <label class="row">
          Status
          <select value={filter} onChange={(event) => replaceRoute('requests', { status: event.currentTarget.value })}>
            {FILTERS.map((each) => (
              <option key={each} value={each}>
                {inWords(each)}
              </option>
            ))}
          </select>
        </label>
      }
    >
      {decided && <Decided key={decided.id} {...decided} />}
      <div class="card stack">
        <Loaded query={pages}>
          {({ requests }) => (
            <Table
              rows={requests}
              keyOf={({ id }) => id}
              empty={filter === 'all' ? 'Nobody has asked for a tenant yet.' : `There are no ${filter} requests.`}
              columns={[
                { title: 'Name', cell: ({ name }) => <bdi>{name}</bdi> },
                {
                  title: 'Asked by',
                  cell: ({ requested_by }) => <HolderLink holder={`principal:${requested_by}`} name={requested_by} />,
                },
                { title: 'Asked on', cell: ({ created_at }) => created_at && formatTime(created_at) },
                { title: 'Status', cell: (request) => <Status {...request} /> },
                mayDecide && {
                  title: 'Decide',
                  kind: 'actions',
                  cell: (request) =>
                    request.status === 'pending' && (
                      <>
                        <Approve request={request} onDecided={setDecided} />
                        <Reject request={request} onDecided={setDecided} />
                      </>
                    ),
                },
              ]}
            />
          )}
        </Loaded>
      </div>
    </Page>
  );
}

function Status({ status, tenant, reason, decided_at }: TenantRequest) {
  return (
    <>
      <Tag tone={entryOf(TONES, status)}>{inWords(status)}</Tag>{' '}
      {decided_at && <small class="muted">{formatTime(decided_at)}</small>}
      {tenant && (
        <p>
          Now the tenant <HolderLink holder={`tenant:${tenant}`} name={tenant} />
        </p>
      )}
      {reason && (
        <p>
          <bdi>{reason}</bdi>
        </p>
      )}
    </>
  );
}

/** Takes the focus, since the buttons of a decided request are gone. */
function Decided({ name, status, tenant }: TenantRequest) {
  const notice = useRef<HTMLParagraphElement>(null);
  useEffect(() => notice.current?.focus(), []);
  return (
    <p ref={notice} class={`notice ${tenant ? 'good' : 'plain'}`} role="status" tabIndex={-1}>
      <span>
        “<bdi>{name}</bdi>” is {status}.
      </span>
      {tenant && <HolderLink holder={`tenant:${tenant}`} name="Open the tenant" />}
    </p>
  );
}
