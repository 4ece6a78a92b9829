import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { PGlite } from '@electric-sql/pglite';
import { causeOf } from '../errors.js';
import type { Connection, Connections } from '../postgres/database.js';
import { Turns } from '../turns.js';
import { lockFolder } from './folder-lock.js';

/** PGlite has one connection, which callers take in turn. */
class EmbeddedConnections implements Connections {
  private readonly turns = new Turns();

  constructor(
    private readonly pglite: PGlite,
    private readonly unlock?: () => Promise<void>,
  ) {}

  async connect(): Promise<Connection> {
    const release = await this.turns.begin();
    return { query: (text, values) => this.query(text, values), release };
  }

  async close(): Promise<void> {
    await this.turns.take(() => this.pglite.close());
    await this.unlock?.();
  }

  private async query(text: string, values: readonly unknown[]) {
    // Only a query without parameters may have several statements, as a migration does.
    const result =
      values.length > 0 ? await this.pglite.query(text, [...values]) : (await this.pglite.exec(text)).at(-1);
    return { rows: result?.rows ?? [] };
  }
}

/** Without a folder, the database lives in memory. */
export async function openEmbedded(folder?: string): Promise<Connections> {
  const { PGlite } = await import('@electric-sql/pglite');
  if (folder === undefined) return new EmbeddedConnections(await PGlite.create());

  let unlock: (() => Promise<void>) | undefined;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    unlock = await lockFolder(folder);
    const data = resolve(folder, 'ledger');
    // An interrupted first start leaves a database that cannot be opened, and has nothing in it.
    const unfinished = join(folder, 'first-start');
    if (existsSync(unfinished)) rmSync(data, { recursive: true, force: true });
    if (!existsSync(data)) writeFileSync(unfinished, '');
    const pglite = await PGlite.create(data);
    rmSync(unfinished, { force: true });
    return new EmbeddedConnections(pglite, unlock);
  } catch (error) {
    await unlock?.();
    throw new Error(`cannot open the data folder ${folder}: ${causeOf(error)}`);
  }
}
