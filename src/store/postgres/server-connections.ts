import pg from 'pg';
import { causeOf, StoreUnavailable } from '../errors.js';
import type { Connection, Connections } from './database.js';

const IDLE_MS = 10_000;

/** The SQLSTATEs that blame the server or the moment, and not the statement or its data. */
const OUTAGE = /^(08|25|28|3D|3F|40|53|55|57|58|42P01|42501)/;

/** A small pool that fails fast while Postgres is away. It keeps no session state, so it is safe behind PgBouncer. */
export class ServerConnections implements Connections {
  private readonly pool: pg.Pool;
  private outage?: StoreUnavailable;
  private isProbing = false;

  constructor(
    url: string,
    max: number,
    private readonly connectMs: number,
    private readonly onFailure: (cause: string) => void = () => {},
  ) {
    checkUrl(url);
    const timeouts = { connectionTimeoutMillis: connectMs, idleTimeoutMillis: IDLE_MS };
    this.pool = new pg.Pool({ connectionString: url, max, ...timeouts, keepAlive: true, application_name: 'tollgate' });
    this.pool.on('error', (error) => onFailure(causeOf(error)));
    // Its query fails too. Without a listener the process would crash.
    this.pool.on('connect', (client) => client.on('error', () => {}));
  }

  async connect(timeoutMs: number): Promise<Connection> {
    if (this.outage && this.isProbing) throw this.outage;
    const isProbe = this.outage !== undefined;
    this.isProbing ||= isProbe;
    try {
      const client = await this.pool.connect();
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
    return this.pool.end();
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
    const query = async (text: string, values: readonly unknown[]) => {
      if (broken) throw broken;
      try {
        return await client.query(timed(text === 'begin' ? begin(timeoutMs) : text, values, timeoutMs));
      } catch (error) {
        const hasAnswered = error instanceof pg.DatabaseError;
        if (hasAnswered && !OUTAGE.test(error.code ?? '')) throw error;
        broken = this.failure(error, text === 'commit');
        if (!hasAnswered) this.outage = broken;
        throw broken;
      }
    };
    return { query, release: () => client.release(broken) };
  }

  private failure(error: unknown, outcomeUnknown: boolean): StoreUnavailable {
    this.onFailure(causeOf(error));
    return new StoreUnavailable('postgres', causeOf(error), outcomeUnknown);
  }
}

/** A malformed URL must not pass for an outage, nor a part of its password for a host or a database, which are logged. */
function checkUrl(url: string): void {
  if (!/^postgres(ql)?:\/\//.test(url)) throw new Error('the database URL must start with postgres://');
  const hasStrayAt = /^\w+:\/\/[^/?#]*[/?#][^=]*@/.test(url);
  // The driver takes an empty host, for a Unix socket.
  if (hasStrayAt || !URL.canParse(url.replace('@/', '@localhost/')))
    throw new Error('the database URL is malformed; percent-encode any of / ? # @ % in its password');
}

const timed = (text: string, values: readonly unknown[], timeoutMs: number) =>
  ({ text, values: [...values], query_timeout: timeoutMs }) as pg.QueryConfig;

/** A sidecar that freezes or gives up must not leave others waiting for its locks. */
const begin = (timeoutMs: number) =>
  `begin isolation level read committed; set local statement_timeout = ${timeoutMs}; ` +
  'set local idle_in_transaction_session_timeout = 10000';
