import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import type { Tls } from '../api/listeners/listener.js';
import { type OnUnusable, rereading } from '../store/credentials.js';
import type { ServeFlags } from './serve-flags.js';

/** Parses the files now, because OpenSSL would name neither the flag nor the file, and ignore a broken authority. */
export function readTls({ tlsCert, tlsKey, tlsClientCa }: ServeFlags): Tls | undefined {
  if ([tlsCert, tlsKey, tlsClientCa].every((file) => file === undefined)) return undefined;
  if (!tlsCert || !tlsKey) throw new Error('TLS needs both --tls-cert and --tls-key');

  const cert = readPem('--tls-cert', tlsCert, 'a certificate', toCertificate);
  const key = readPem('--tls-key', tlsKey, 'an unencrypted private key', createPrivateKey);
  if (!cert.parsed.checkPrivateKey(key.parsed)) throw new Error('--tls-key is not the key of --tls-cert');
  if (tlsClientCa === undefined) return { cert: cert.pem, key: key.pem };

  const clientCa = readPem('--tls-client-ca', tlsClientCa, 'a certificate', toCertificate);
  return { cert: cert.pem, key: key.pem, clientCa: clientCa.pem };
}

/** Has the files read again for each connection, so that a renewed certificate needs no restart. */
export function renewing(first: Tls, flags: ServeFlags, onUnusable: OnUnusable): Tls {
  // A pipe can be read only once.
  const files = [flags.tlsCert, flags.tlsKey, flags.tlsClientCa];
  if (files.some((file) => file && !statSync(file, { throwIfNoEntry: false })?.isFile())) return first;
  let current = first;
  const latest = rereading(() => {
    const read = readTls(flags) ?? current;
    if (PARTS.every((part) => String(read[part]) === String(current[part]))) return current;
    // OpenSSL may still reject them, as it does a short key, and that must not happen inside a listener.
    createSecureContext({ cert: read.cert, key: read.key, ca: read.clientCa });
    current = read;
    return current;
  }, onUnusable);
  return { ...first, latest };
}

const PARTS = ['cert', 'key', 'clientCa'] as const;

const toCertificate = (pem: string) => new X509Certificate(pem);

function readPem<Parsed>(flag: string, file: string, content: string, parse: (pem: string) => Parsed) {
  // Somebody may have given the key itself, which must not be echoed.
  if (file.includes('-----BEGIN')) throw new Error(`${flag} takes the name of a file, not its content`);
  try {
    const pem = readFileSync(file);
    return { pem, parsed: parse(pem.toString()) };
  } catch (error) {
    const { syscall, code } = error as NodeJS.ErrnoException;
    throw new Error(`${flag}: ${file} ${syscall ? `cannot be read (${code})` : `is not ${content} in PEM`}`);
  }
}
