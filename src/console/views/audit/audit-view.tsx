import './audit.css';
import { usePages } from '../../data/queries.js';
import { Page } from '../../ui/layout.js';
import { useRoute } from '../../ui/route.js';
import { Empty, Loaded } from '../../ui/states.js';
import { AuditEntry } from './audit-entry.js';
import { Filters } from './filters.js';

export function AuditView() {
  const { holder, actor, method } = useRoute().params;
  const pages = usePages('list_audit_events', { holder, actor, method });
  const empty = holder || actor || method ? 'No change matches these filters.' : 'Nothing has been changed yet.';
  return (
    <Page title="Audit trail" lead="Who changed what, newest first.">
      <div class="card stack audit">
        <Filters holder={holder} actor={actor} method={method} />
        <Loaded query={pages}>
          {({ events }) =>
            events.length === 0 ? (
              <Empty>{empty}</Empty>
            ) : (
              <ol aria-label="Changes">
                {events.map((event) => (
                  <AuditEntry key={event.id} {...event} />
                ))}
              </ol>
            )
          }
        </Loaded>
      </div>
    </Page>
  );
}
