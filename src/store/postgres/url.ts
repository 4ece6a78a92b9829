import { statSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import type pg from 'pg';
import { nearest } from '../../policy/hints.js';
import { type OnUnusable, passwordFrom, secureContextFrom } from '../credentials.js';

const TLS_SETTINGS = ['sslmode', 'sslrootcert', 'sslcert', 'sslkey'];
const KNOWN_SETTINGS = [...TLS_SETTINGS, 'ssl', 'password', 'password_file', 'uselibpqcompat'];
const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'];

export interface PostgresUrl {
  readonly config: pg.ClientConfig;
  /** Both read their files anew. */
  readonly ssl: () => pg.ClientConfig['ssl'];
  readonly password?: () => string;
  readonly isTlsOptional: boolean;
}

/** TLS and files are handled here. The driver would throw inside its pool over a file that is missing for a moment. */
export function readPostgresUrl(url: string, onUnusable: OnUnusable): PostgresUrl {
  checkForm(url);
  const [, base = '', query = ''] = /^([^?#]*)\??([^#]*)/.exec(url) ?? [];
  const settings = new Map(new URLSearchParams(query));
  warnOfTypos(settings, onUnusable);
  const hasTls = TLS_SETTINGS.some((name) => settings.get(name));
  // The rest stays as it was spelt, since the driver has its own way with escapes.
  const isOurs = (pair: string) =>
    [...new URLSearchParams(pair).keys()].some((name) => [...TLS_SETTINGS, 'ssl', 'sslnegotiation'].includes(name));
  const rest = query.split('&').filter((pair) => !isOurs(pair));
  const config = hasTls
    ? { connectionString: `${base}?${rest.join('&')}`, sslnegotiation: settings.get('sslnegotiation') as 'direct' }
    : { connectionString: url };

  const file = fileOf(settings, 'password_file');
  if (file && (settings.get('password') || /^\w+:\/\/[^:/]*:[^/]+@/.test(base)))
    throw new Error('the database URL has both a password and password_file');
  const tls = hasTls ? readTls(settings, onUnusable) : { ssl: () => undefined, isTlsOptional: false };
  return { config, password: file && passwordFrom(file, onUnusable), ...tls };
}

/** The driver ignores what it does not know, so a slip could leave a connection in plain text. No value is repeated. */
function warnOfTypos(settings: Map<string, string>, warn: OnUnusable): void {
  for (const name of settings.keys()) {
    const meant = KNOWN_SETTINGS.includes(name) ? undefined : nearest(name, KNOWN_SETTINGS);
    if (meant) warn(`the database URL has a setting that is ignored; did you mean "${meant}"?`);
  }
  if (!MODES.includes(settings.get('sslmode') || 'disable'))
    warn('the sslmode in the database URL is unknown, and is read as verify-full');
}

/** Every mode verifies in full, unless the URL asks for less with `no-verify` or with psql's reading of the modes. */
function readTls(settings: Map<string, string>, onUnusable: OnUnusable): Pick<PostgresUrl, 'ssl' | 'isTlsOptional'> {
  const mode = settings.get('sslmode') ?? '';
  const isSystem = settings.get('sslrootcert') === 'system';
  if (isSystem && ['disable', 'no-verify'].includes(mode))
    throw new Error('sslrootcert=system in the database URL needs sslmode=verify-full');
  if (mode === 'disable') return { ssl: () => false, isTlsOptional: false };

  const ca = isSystem ? undefined : pemOf(settings, 'sslrootcert');
  const context = secureContextFrom(
    { ca, cert: pemOf(settings, 'sslcert'), key: pemOf(settings, 'sslkey') },
    onUnusable,
  );
  const asPsql = settings.get('uselibpqcompat') === 'true' && !isSystem;
  const checks = asPsql ? checksOfPsql(mode, ca !== undefined) : mode === 'no-verify' ? NO_CHECKS : {};
  return { ssl: () => ({ ...checks, secureContext: context() }), isTlsOptional: asPsql && mode === 'prefer' };
}

const NO_CHECKS = { rejectUnauthorized: false };
const ANY_NAME = { checkServerIdentity: () => undefined };

function checksOfPsql(mode: string, hasAuthority: boolean): ConnectionOptions {
  if (mode === 'prefer' || (mode === 'require' && !hasAuthority)) return NO_CHECKS;
  if (mode === 'verify-ca' && !hasAuthority)
    throw new Error('sslmode=verify-ca in the database URL needs sslrootcert=FILE');
  return mode === 'require' || mode === 'verify-ca' ? ANY_NAME : {};
}

function fileOf(settings: Map<string, string>, setting: string) {
  const path = settings.get(setting);
  return path ? { path, name: `"${setting}" of the database URL` } : undefined;
}

/** An empty file, as a template leaves for a setting that is not used, counts as none. */
function pemOf(settings: Map<string, string>, setting: string) {
  const file = fileOf(settings, setting);
  try {
    return file && statSync(file.path).size === 0 ? undefined : file;
  } catch {
    return file;
  }
}

/** A malformed URL must not pass for an outage, nor a part of its password for a host or a database, which are logged. */
function checkForm(url: string): void {
  if (!/^postgres(ql)?:\/\//.test(url)) throw new Error('the database URL must start with postgres://');
  const hasStrayAt = /^\w+:\/\/[^/?#]*[/?#][^=]*@/.test(url);
  // The driver takes an empty host, for a Unix socket.
  if (hasStrayAt || !URL.canParse(url.replace('@/', '@localhost/')))
    throw new Error('the database URL is malformed; percent-encode any of / ? # @ % in its password');
}
