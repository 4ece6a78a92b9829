import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'yaml';
import { tempDir } from '../../support/cleanup/at-exit.js';
import { findPython } from '../../support/programs/find-python.js';
import { run } from '../../support/programs/program.js';
import { startPostgres } from '../../support/servers/postgres.js';
import { query } from '../../support/tollgate.js';

/** compose.yaml as Compose itself reads it with these variables. `config` validates and needs no engine. */
export async function composeConfig(variables: NodeJS.ProcessEnv) {
  const python = await findPython(['compose'], ['docker-compose']);
  // In a folder of its own, away from a developer's .env.
  const dir = tempDir('compose');
  copyFileSync('compose.yaml', join(dir, 'compose.yaml'));
  const program = { ...python, env: { ...python.env, ...variables } };
  const config = await run(program, ['-m', 'compose', '-f', 'compose.yaml', 'config'], dir);
  return parse(config.replaceAll(dir, '.'));
}

/** A Postgres set up as its image would be with these variables: a user, its database, and no way in but the password. */
export async function startPostgresAs({ POSTGRES_USER, POSTGRES_PASSWORD, POSTGRES_DB }: Record<string, string>) {
  const postgres = await startPostgres();
  await query(postgres.url, `create user ${POSTGRES_USER} superuser password '${POSTGRES_PASSWORD}'`);
  await query(postgres.url, `create database ${POSTGRES_DB} owner ${POSTGRES_USER}`);
  const [{ hba_file }] = await query(postgres.url, 'show hba_file');
  writeFileSync(hba_file, 'host all postgres all trust\nhost all all all scram-sha-256\n');
  await query(postgres.url, 'select pg_reload_conf()');
  return postgres;
}
