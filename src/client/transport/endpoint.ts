import { type ClientHttp2Session, connect, type OutgoingHttpHeaders } from 'node:http2';
import { connect as connectPlain, isIP, type Socket } from 'node:net';
import { connect as connectTls, createSecureContext } from 'node:tls';
import type { TlsOptions } from '../options.js';

const HOST_AND_PORT = /^(?:\[(?<ipv6>[\da-f:.]+)\]|(?<name>[\w.-]+)):(?<port>\d{1,5})$/i;

/** Where the sidecar is, and how to be let in. */
export interface Endpoint {
  readonly address: string;
  readonly headers: OutgoingHttpHeaders;
  connect(): ClientHttp2Session;
}

/** Throws on what could never work, since that must not pass for an outage later. */
export function endpointOf(address: string, token: string | undefined, tls: boolean | TlsOptions): Endpoint {
  if (token && !/^[!-~]+$/.test(token)) throw new TypeError('token must be printable ASCII, without spaces');
  const place = placeOf(address);
  const origin = `${tls ? 'https' : 'http'}://${'path' in place ? 'localhost' : address}`;
  if (!URL.canParse(origin)) throw new TypeError('address must have a valid host');
  const createConnection = tls ? secureDialer(place, tls === true ? {} : tls) : () => connectPlain(place);
  return {
    address,
    headers: {
      ':method': 'POST',
      ':path': '/tollgate.v1.DecisionService/Exchange',
      'content-type': 'application/grpc',
      te: 'trailers',
      ...(token && { authorization: `Bearer ${token}` }),
    },
    connect: () => connect(origin, { createConnection }),
  };
}

type Place = { path: string } | { host: string; port: number };

function placeOf(address: string): Place {
  const path = /^unix:(?:\/\/)?(.+)$/.exec(address)?.[1];
  if (path !== undefined) return { path };
  const { ipv6, name, port } = HOST_AND_PORT.exec(address)?.groups ?? {};
  const host = ipv6 ?? name;
  if (host === undefined || Number(port) > 65_535) throw new TypeError('address must be HOST:PORT or unix:PATH');
  return { host, port: Number(port) };
}

function secureDialer(place: Place, { ca, cert, key, servername, ...others }: TlsOptions): () => Socket {
  const [unknown] = Object.keys(others);
  if (unknown !== undefined) throw new TypeError(`tls.${unknown} is not an option of Tollgate`);
  if (!cert !== !key) throw new TypeError('tls.cert and tls.key go together');
  const secureContext = createSecureContext({ ca: pem(ca), cert: pem(cert), key: pem(key) });
  const hostName = 'host' in place && !isIP(place.host) ? place.host : undefined;
  return () => connectTls({ ...place, secureContext, servername: servername ?? hostName, ALPNProtocols: ['h2'] });
}

const pem = (source: string | Uint8Array | undefined) => (source instanceof Uint8Array ? Buffer.from(source) : source);
