import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';
import { quote } from '../../names.js';
import { budget, fail } from '../budget.js';
import type { Table } from '../overload.js';
import { Named } from '../values.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;

const STEPS_PER_PARSE = 50;
const MAX_LENGTH = 64;

class Ip extends Named {
  constructor(readonly address: Address) {
    super('IP', address instanceof ipaddr.IPv6 ? address.toRFC5952String() : address.toString());
  }
}

class Cidr extends Named {
  constructor(
    readonly ip: Ip,
    readonly bits: number,
  ) {
    super('CIDR', `${ip.text}/${bits}`);
  }

  contains({ address }: Ip): boolean {
    return address.kind() === this.ip.address.kind() && (address as ipaddr.IPv4).match(this.ip.address, this.bits);
  }
}

/** Without a zone, and without the octal, short and mixed forms that programs disagree about. */
function parseIp(text: string): Address | undefined {
  budget.spend(STEPS_PER_PARSE);
  const isPlain = text.length <= MAX_LENGTH && isIP(text) !== 0 && !/%|:.*\./.test(text);
  return isPlain ? ipaddr.parse(text) : undefined;
}

const isMapped = (address: Address): address is ipaddr.IPv6 =>
  address instanceof ipaddr.IPv6 && address.isIPv4MappedAddress();

function readIp(text: string): Ip {
  const address = parseIp(text) ?? fail(`${quote(text)} is not an IP address`);
  return new Ip(isMapped(address) ? address.toIPv4Address() : address);
}

function parseCidr(text: string): Cidr | undefined {
  const [, host = '', bits] = (text.length <= MAX_LENGTH && /^([^/]*)\/(0|[1-9]\d{0,2})$/.exec(text)) || [];
  const address = parseIp(host);
  const fits = address && !isMapped(address) && Number(bits) <= 8 * address.toByteArray().length;
  return fits ? new Cidr(new Ip(address), Number(bits)) : undefined;
}

const readCidr = (text: string) => parseCidr(text) ?? fail(`${quote(text)} is not a range such as 192.0.2.0/24`);

function masked({ ip, bits }: Cidr): Cidr {
  const bytes = ip.address.toByteArray().map((byte, i) => byte & (0xff00 >> Math.min(8, Math.max(0, bits - 8 * i))));
  return new Cidr(new Ip(ipaddr.fromByteArray(bytes)), bits);
}

const within = (...ranges: string[]) => {
  const parsed = ranges
    .map((range) => ipaddr.parseCIDR(range))
    .map(([address, bits]) => new Cidr(new Ip(address), bits));
  return (ip: Ip) => parsed.some((range) => range.contains(ip));
};

const isUnspecified = within('0.0.0.0/32', '::/128');
const isLoopback = within('127.0.0.0/8', '::1/128');
const isLinkLocalUnicast = within('169.254.0.0/16', 'fe80::/10');
const isLocalMulticast4 = within('224.0.0.0/24');
const isForMany = within('224.0.0.0/4', 'ff00::/8', '255.255.255.255/32');
const containsRange = (outer: Cidr, inner: Cidr) => outer.bits <= inner.bits && outer.contains(inner.ip);

export const NETWORK: Table = {
  'ip(string): IP': readIp,
  'isIP(string): bool': (text: string) => parseIp(text) !== undefined,
  'ip.isCanonical(string): bool': (text: string) => readIp(text).text === text,
  'string(IP): string': ({ text }: Ip) => text,
  'IP.family(): int': ({ address }: Ip) => (address.kind() === 'ipv4' ? 4n : 6n),
  'IP.isUnspecified(): bool': isUnspecified,
  'IP.isLoopback(): bool': isLoopback,
  'IP.isLinkLocalUnicast(): bool': isLinkLocalUnicast,
  'IP.isLinkLocalMulticast(): bool': (ip: Ip) => isLocalMulticast4(ip) || /^ff[\da-f]2:/.test(ip.text),
  'IP.isGlobalUnicast(): bool': (ip: Ip) =>
    ![isUnspecified, isLoopback, isLinkLocalUnicast, isForMany].some((is) => is(ip)),
  'cidr(string): CIDR': readCidr,
  'isCIDR(string): bool': (text: string) => parseCidr(text) !== undefined,
  'string(CIDR): string': ({ text }: Cidr) => text,
  'CIDR.containsIP(string): bool': (range: Cidr, text: string) => range.contains(readIp(text)),
  'CIDR.containsIP(IP): bool': (range: Cidr, ip: Ip) => range.contains(ip),
  'CIDR.containsCIDR(string): bool': (range: Cidr, text: string) => containsRange(range, readCidr(text)),
  'CIDR.containsCIDR(CIDR): bool': containsRange,
  'CIDR.ip(): IP': ({ ip }: Cidr) => ip,
  'CIDR.masked(): CIDR': masked,
  'CIDR.prefixLength(): int': ({ bits }: Cidr) => BigInt(bits),
};
