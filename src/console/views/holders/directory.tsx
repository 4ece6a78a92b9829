import { useEffect, useRef, useState } from 'preact/hooks';
import { usePages } from '../../data/queries.js';
import { useSession } from '../../data/session.js';
import type { AnswerOf } from '../../data/wire.js';
import { Field } from '../../ui/forms.js';
import { HolderLink } from '../../ui/holder-link.js';
import { Card, Page } from '../../ui/layout.js';
import { replaceRoute } from '../../ui/route.js';
import { Loaded } from '../../ui/states.js';
import { type Column, Table } from '../../ui/table.js';
import { kindInWords, splitHolder } from './subject.js';
import { AddTenant } from './tenant-forms.js';
import { Branch, OwnTree } from './tenant-tree.js';

const TYPING_PAUSE_MS = 250;

export function Directory({ query }: { query: string }) {
  const { caller, may } = useSession();
  const wanted = query.trim();
  return (
    <Page
      title="Holders"
      lead={`Find a ${caller.tenant ? 'tenant' : 'tenant or a principal (a user)'} to see its plan and what it has left.`}
      actions={
        <>
          {!caller.tenant && (
            <span class="holder-links">
              <HolderLink holder="platform" name="Platform-wide limits" />
            </span>
          )}
          {may('put_tenant') && <AddTenant label="Add a tenant" kind="primary" />}
        </>
      }
    >
      <SearchBox query={query} />
      {wanted ? (
        <Results query={wanted} />
      ) : (
        <Card title="Tenants" lead={!caller.tenant && 'Those that are registered. The search finds the others too.'}>
          {caller.tenant ? <OwnTree id={caller.tenant} /> : <Branch parent="" empty="No tenant is registered yet." />}
        </Card>
      )}
    </Page>
  );
}

function SearchBox({ query }: { query: string }) {
  const [typed, setTyped] = useState(query);
  const sent = useRef(query);
  // The address also changes by a link or the Back button. Its echo of the box must not undo later typing.
  useEffect(() => {
    if (query !== sent.current) setTyped(query);
    sent.current = query;
  }, [query]);
  useEffect(() => {
    if (typed === sent.current) return;
    const timer = setTimeout(() => {
      sent.current = typed;
      replaceRoute('holders', { query: typed });
    }, TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  return (
    <search>
      <Field label="Search by name or id">
        <input type="search" dir="auto" value={typed} onInput={(event) => setTyped(event.currentTarget.value)} />
      </Field>
    </search>
  );
}

const COLUMNS: Column<AnswerOf<'list_holders'>['holders'][number]>[] = [
  { title: 'Name', cell: ({ holder, name }) => <HolderLink holder={holder} name={name ?? splitHolder(holder).id} /> },
  { title: 'Id', cell: ({ holder }) => <bdi class="muted">{holder}</bdi> },
  { title: 'Kind', cell: ({ holder, registered }) => kindInWords(holder, registered) },
  { title: 'Parent', cell: ({ parent }) => parent && <bdi>{parent}</bdi> },
];

function Results({ query }: { query: string }) {
  const { caller } = useSession();
  const pages = usePages('list_holders', { query });
  const id = query.replace(/^(tenant|principal):/, '');
  const empty = (
    <>
      Nothing matches.
      {!caller.tenant && id && (
        <>
          {' A holder with no record or usage yet can still be opened: '}
          <HolderLink holder={`tenant:${id}`} /> or <HolderLink holder={`principal:${id}`} />.
        </>
      )}
    </>
  );
  return (
    <Card title="Search results">
      <Loaded query={pages}>
        {({ holders }) => <Table rows={holders} columns={COLUMNS} keyOf={({ holder }) => holder} empty={empty} />}
      </Loaded>
    </Card>
  );
}
