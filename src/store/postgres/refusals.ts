import { causeOf, StoreUnavailable } from '../errors.js';

/** A failure that no wait will mend. It stops the start, and later it is an outage like any other. */
export class PostgresRefusal extends StoreUnavailable {}

export const GRANT_HINT =
  'the role needs USAGE on the schema tollgate, and SELECT, INSERT, UPDATE and DELETE on all tables in it';
const NO_TLS = /The server does not support SSL/;
const AS_PSQL = 'uselibpqcompat=true reads sslmode as psql does';

/** Each is tried on the error's code and text. PgBouncer has one code for everything. */
const HINTS: readonly (readonly [RegExp, string])[] = [
  [NO_TLS, `write sslmode=disable to do without TLS; ${AS_PSQL}, where prefer falls back to plain text`],
  [
    /^28000 .*(client certificate|certificate authentication)|^ERR_SSL_.*ALERT.*(CERTIFICATE|UNKNOWN_CA)/,
    'give a client certificate that it accepts, with sslcert=FILE&sslkey=FILE in the URL',
  ],
  [
    /^28000 .*(no encryption|SSL off)|SSL required/,
    'add sslmode=verify-full to the URL, or let the role in without TLS',
  ],
  [
    /^28|^08P01 .*(authentication failed|no such user|not allowed$)|SASL: |password must be/,
    'check the user and the password in the URL, and that the server lets this role in',
  ],
  [/^3D000|no such database|^08P01 .*does not exist/, 'create the database, or correct its name in the URL'],
  [/^42501/, `${GRANT_HINT}; to migrate, it must own the schema, or have CREATE on the database`],
  [/statement pooling/, "set PgBouncer's pool_mode to transaction"],
  [/unsupported startup parameter|sslnegotiation/, 'take that setting out of the URL'],
  [
    /^ERR_TLS_CERT_ALTNAME/,
    `use a host name that its certificate has; ${AS_PSQL}, where verify-ca does not check the name`,
  ],
  [
    /certificate/i,
    `the URL needs sslrootcert=FILE, where the file is the PEM of the authority that signed this certificate; ${AS_PSQL}, where require with no sslrootcert encrypts without checking who answers`,
  ],
  [/^ERR_SSL_(WRONG_VERSION|UNSUPPORTED_PROTOCOL|.*ALERT_(PROTOCOL|HANDSHAKE))/, 'it must offer TLS 1.2 or later'],
];

export const lacksTls = (error: unknown) => NO_TLS.test(causeOf(error));

/** What to do about an error, if waiting will not help. */
export function hintFor(error: unknown): string | undefined {
  const { code = '', syscall } = error as NodeJS.ErrnoException;
  // A network failure names a host, which may hold any of the words above.
  if (syscall) return undefined;
  return HINTS.find(([pattern]) => pattern.test(`${code} ${causeOf(error)}`))?.[1];
}
