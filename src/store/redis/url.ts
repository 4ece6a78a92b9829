const URL_FORM =
  /^(rediss?)(?:\+(sentinel|cluster))?:\/\/(?:(?:([^:@/]*):)?([^/]*)@)?([^/?@]+)(?:\/([^?]*))?(?:\?(.*))?$/;
const HOST_FORM = /^(?:\[([^\]]+)\]|([^:]+))(?::(\d{1,5}))?$/;
const TLS_SETTINGS = ['ca', 'cert', 'key'];
const SETTINGS = [...TLS_SETTINGS, 'password_file', 'sentinel_username', 'sentinel_password', 'sentinel_password_file'];
const ESCAPE_HINT = 'the Redis URL is malformed; percent-encode any of / ? # @ % in its password';

export type RedisUrl = ReturnType<typeof readRedisUrl>;

/** Its errors never repeat the URL, which may hold a password. */
export function readRedisUrl(url: string) {
  const [, scheme, topology, username, password, hosts, path = '', query] = URL_FORM.exec(url) ?? [];
  if (!hosts)
    throw new Error('the Redis URL must look like redis://host:port, redis+sentinel://… or redis+cluster://…');
  // What follows an unescaped slash in a password would be taken for a host or a name, and be logged.
  if (path.includes('@')) throw new Error(ESCAPE_HINT);
  const isTls = scheme === 'rediss';
  const settings = readSettings(query, isTls);
  const nodes = hosts.split(',').map((host) => readHost(host, topology === 'sentinel' ? 26379 : 6379));
  if (!topology && nodes.length > 1)
    throw new Error('the Redis URL has several hosts; use redis+sentinel:// or redis+cluster://');

  const [name, database = ''] = topology === 'sentinel' ? path.split('/') : ['', path];
  if (topology === 'sentinel' && !name)
    throw new Error('a Sentinel URL needs the name of its master, as in redis+sentinel://host:26379/name');
  if (!/^\d*$/.test(database)) throw new Error('the database in the Redis URL must be a number');
  if (topology === 'cluster' && Number(database) !== 0) throw new Error('Redis Cluster has only database 0');

  const user = readUser(username, password, settings.has('password_file'));
  return { topology, isTls, ...user, nodes, name: decode(name), db: Number(database), settings };
}

/** One word before the @ is a password, unless that is in a file. */
function readUser(username: string | undefined, password: string | undefined, hasFile: boolean) {
  if (!hasFile) return { username: decode(username), password: decode(password) };
  if (username !== undefined && password) throw new Error('the Redis URL has both a password and password_file');
  return { username: decode(username ?? password), password: undefined };
}

function decode(text: string | undefined): string | undefined {
  try {
    return text ? decodeURIComponent(text) : undefined;
  } catch {
    throw new Error(ESCAPE_HINT);
  }
}

function readSettings(query: string | undefined, isTls: boolean): URLSearchParams {
  const settings = new URLSearchParams(query);
  for (const name of settings.keys()) {
    if (!SETTINGS.includes(name)) throw new Error(`the Redis URL takes only the settings ${SETTINGS.join(', ')}`);
    if (!isTls && TLS_SETTINGS.includes(name)) throw new Error(`"${name}" in the Redis URL needs rediss://`);
  }
  const passwords = ['sentinel_password', 'sentinel_password_file'].filter((name) => settings.has(name));
  if (passwords.length > 1) throw new Error('the Redis URL has both sentinel_password and sentinel_password_file');
  if (settings.has('sentinel_username') && passwords.length === 0)
    throw new Error('sentinel_username in the Redis URL needs sentinel_password or sentinel_password_file');
  return settings;
}

function readHost(text: string, defaultPort: number) {
  const [, ipv6, name, port = defaultPort] = HOST_FORM.exec(text) ?? [];
  const host = ipv6 ?? name;
  if (!host || Number(port) > 65535) throw new Error('the Redis URL has a malformed host or port');
  return { host, port: Number(port) };
}
