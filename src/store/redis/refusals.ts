import { causeOf } from '../errors.js';
import { aclRules } from './commands.js';

/** These name a host, which may hold any of the words below. */
const NETWORK_FAILURE = /\b(getaddrinfo|connect) E[A-Z_]+/;

const HINTS: readonly (readonly [RegExp, string])[] = [
  [/cluster support disabled/, 'it is not a Cluster, so take +cluster out of the URL'],
  [/unknown command .sentinel/i, 'it is not a Sentinel, so take +sentinel and the name of the master out of the URL'],
  [/unknown command .cluster/i, 'it does not answer as a Cluster, so take +cluster out of the URL'],
  [/^MOVED /, 'it is a node of a Cluster, so add +cluster to the scheme of the URL'],
  [
    /sentinels.*NOPERM/,
    "give the Sentinels' user +sentinel|get-master-addr-by-name +sentinel|sentinels +subscribe &+switch-master",
  ],
  [
    /sentinels.*(NOAUTH|WRONGPASS)/,
    'the Sentinels take sentinel_username, and sentinel_password or sentinel_password_file, from the URL',
  ],
  [/NOAUTH|WRONGPASS|\bAUTH\b|invalid password|^DENIED/, 'check the user and the password in the URL'],
  [/DB index/, 'choose a lower database in the URL'],
  [/alert.*(certificate|unknown ca)/i, 'give a client certificate that it accepts, with cert=FILE&key=FILE in the URL'],
  [/altnames|is not cert's CN/, 'use a host name that its certificate has'],
  [/certificate/i, 'its certificate must be valid, and from a public authority or from the one in ca=FILE in the URL'],
];

/** Redis repeats the arguments of a command that it does not know, and they may hold a password. */
export const redisCauseOf = (error: unknown) =>
  causeOf((error as { lastNodeError?: Error }).lastNodeError ?? error)
    .replace(/,? with args beginning with.*/s, '')
    .trim();

export const aclHint = (prefix: string) => `give the user these ACL rules: ${aclRules(prefix)}`;

/** The cause with a hint, if no wait will mend it. */
export function refusalOf(cause: string, prefix: string): string | undefined {
  if (NETWORK_FAILURE.test(cause)) return undefined;
  const hint = HINTS.find(([pattern]) => pattern.test(cause))?.[1] ?? (cause.includes('NOPERM') && aclHint(prefix));
  return hint ? `${cause}; ${hint}` : undefined;
}
