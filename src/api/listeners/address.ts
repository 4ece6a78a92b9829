import { BlockList, isIP, isIPv6 } from 'node:net';

export type Address = { readonly host: string; readonly port: number } | { readonly path: string };

// The shortest limit among the platforms. Past it, the path would be cut without a word.
const MAX_SOCKET_PATH_BYTES = 103;
const HOST_AND_PORT = /^(?:\[(?<ipv6>[^\]]+)\]|(?<name>[\w.-]+)):(?<port>\d{1,5})$/;

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** Reads `HOST:PORT`, `[IPV6]:PORT` or `unix:PATH`. */
export function parseAddress(text: string): Address {
  const path = text.match(/^unix:(?:\/\/)?(.+)$/)?.[1];
  if (path !== undefined) {
    if (Buffer.byteLength(path) <= MAX_SOCKET_PATH_BYTES) return { path };
    throw new Error(`A socket's path has at most ${MAX_SOCKET_PATH_BYTES} bytes.`);
  }
  const { ipv6, name, port } = text.match(HOST_AND_PORT)?.groups ?? {};
  const host = ipv6 ?? name;
  if (host === undefined || Number(port) > 65_535) throw new Error('Write HOST:PORT or unix:PATH.');
  return { host, port: Number(port) };
}

export function formatAddress(address: Address): string {
  if ('path' in address) return `unix:${address.path}`;
  return `${isIPv6(address.host) ? `[${address.host}]` : address.host}:${address.port}`;
}

/** Whether only this machine can reach the address. */
export function isLocal(address: Address): boolean {
  return 'path' in address || isLoopbackHost(address.host);
}

export function isLoopbackHost(host: string): boolean {
  if (host === 'localhost' || host === '127.0.0.1') return true;
  return isIP(host) !== 0 && LOOPBACK.check(host, isIPv6(host) ? 'ipv6' : 'ipv4');
}
