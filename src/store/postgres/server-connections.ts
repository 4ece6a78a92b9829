import { setMaxListeners } from 'node:events';
import pg from 'pg';
import { causeOf, StoreUnavailable } from '../errors.js';
import { stopStatement } from './cancel.js';
import type { Connection, Connections } from './database.js';
import { hintFor, lacksTls, PostgresRefusal } from './refusals.js';
import { type PostgresUrl, readPostgresUrl } from './url.js';

const IDLE_MS = 10_000;
const PLAIN_TEXT_MS = 10_000;
/** Cancelling a commit would undo its work, or skip its wait for a standby, so it first gets time to end. */
const COMMIT_PATIENCE_MS = 5000;

/** The SQLSTATEs that blame the server or the moment, and not the statement or its data. */
const OUTAGE = /^(08|25|28|3D|3F|40|53|55|57|58|42P01|42501)/;

/** A small pool that fails fast while Postgres is away. It keeps no session state, so it is safe behind PgBouncer. */
export class ServerConnections implements Connections {
  private readonly pool: pg.Pool;
  private readonly url: PostgresUrl;
  private readonly closing = new AbortController();
  private plainTextUntil = 0;
  private outage?: StoreUnavailable;
  private isProbing = false;

  constructor(
    url: string,
    max: number,
    private readonly connectMs: number,
    private readonly onFailure: (cause: string) => void = () => {},
    onUrlFault = onFailure,
  ) {
    this.url = readPostgresUrl(url, onUrlFault);
    setMaxListeners(0, this.closing.signal);
    const timeouts = { connectionTimeoutMillis: connectMs, idleTimeoutMillis: IDLE_MS };
    this.pool = new pg.Pool({ Client: this.clientClass(), max, ...timeouts });
    this.pool.on('error', (error) => onFailure(causeOf(error)));
    // Its query fails too. Without a listener the process would crash.
    this.pool.on('connect', (client) => client.on('error', () => {}));
  }

  async connect(timeoutMs: number): Promise<Connection> {
    if (this.outage && this.isProbing) throw this.outage;
    const isProbe = this.outage !== undefined;
    this.isProbing ||= isProbe;
    try {
      const client = await this.pool.connect().catch((error: unknown) => this.fallBack(error));
      if (isProbe) await this.probe(client);
      return this.lend(client, timeoutMs);
    } catch (error) {
      this.outage = this.failure(error, false);
      throw this.outage;
    } finally {
      if (isProbe) this.isProbing = false;
    }
  }

  close(): Promise<void> {
    this.closing.abort();
    return this.pool.end();
  }

  /** The pool makes one for each connection, which is when the URL's files are read. */
  private clientClass(): new () => pg.Client {
    const { url, connectMs } = this;
    const ssl = () => (performance.now() < this.plainTextUntil ? false : url.ssl());
    const settings = { connectionTimeoutMillis: connectMs, keepAlive: true, application_name: 'tollgate' };
    return class extends pg.Client {
      constructor() {
        super({ ...settings, ...url.config, ssl: ssl() });
        // As a setting, it would give way to the URL's empty one.
        if (url.password) this.password = url.password();
      }
    };
  }

  private fallBack(error: unknown): Promise<pg.PoolClient> {
    if (!this.url.isTlsOptional || !lacksTls(error)) throw error;
    this.plainTextUntil = performance.now() + PLAIN_TEXT_MS;
    return this.pool.connect();
  }

  /** An idle connection to a frozen server looks sound until it is used. */
  private async probe(client: pg.PoolClient): Promise<void> {
    try {
      await client.query(timed('select 1', [], this.connectMs));
      this.outage = undefined;
    } catch (error) {
      client.release(true);
      throw error;
    }
  }

  private lend(client: pg.PoolClient, timeoutMs: number): Connection {
    let broken: StoreUnavailable | undefined;
    let stopping: Promise<void> | undefined;
    const query = async (text: string, values: readonly unknown[]) => {
      if (broken) throw broken;
      try {
        return await client.query(timed(text === 'begin' ? begin(timeoutMs) : text, values, timeoutMs));
      } catch (error) {
        const hasAnswered = error instanceof pg.DatabaseError;
        if (hasAnswered && !OUTAGE.test(error.code ?? '')) throw error;
        broken = this.failure(error, text === 'commit');
        if (!hasAnswered) this.outage = broken;
        if (causeOf(error) === 'Query read timeout')
          stopping = stopStatement(client, text === 'commit' ? COMMIT_PATIENCE_MS : 0, this.closing.signal);
        throw broken;
      }
    };
    // While its statement runs on, a connection keeps its place in the pool. The caller does not wait for that.
    const release = () => client.release(broken);
    return { query, release: () => (stopping === undefined ? release() : void stopping.then(release)) };
  }

  private failure(error: unknown, outcomeUnknown: boolean): StoreUnavailable {
    const hint = hintFor(error);
    const cause = hint ? `${causeOf(error)}; ${hint}` : causeOf(error);
    this.onFailure(cause);
    return new (hint ? PostgresRefusal : StoreUnavailable)('postgres', cause, outcomeUnknown);
  }
}

const timed = (text: string, values: readonly unknown[], timeoutMs: number) =>
  ({ text, values: [...values], query_timeout: timeoutMs }) as pg.QueryConfig;

/** A sidecar that freezes or gives up must not leave others waiting for its locks. */
const begin = (timeoutMs: number) =>
  `begin isolation level read committed; set local statement_timeout = ${timeoutMs}; ` +
  'set local idle_in_transaction_session_timeout = 10000';
