import { readFileSync, statSync } from 'node:fs';
import { createSecureContext, type SecureContext } from 'node:tls';
import { causeOf } from './errors.js';

const MAX_PASSWORD_BYTES = 16 * 1024;
const MAX_PEM_BYTES = 16 * 1024 * 1024;

/** A file, and how an error names it. Its path is never shown, since somebody may have given the secret itself. */
export interface CredentialFile {
  readonly path: string;
  readonly name: string;
}

export type OnUnusable = (cause: string) => void;

/** Reads now, which may throw, and again for each use. Files are replaced one by one, so a failure keeps the last value. */
export function rereading<Value>(read: () => Value, onUnusable: OnUnusable): () => Value {
  let value = read();
  return () => {
    try {
      value = read();
    } catch (error) {
      onUnusable(causeOf(error));
    }
    return value;
  };
}

export function passwordFrom(file: CredentialFile, onUnusable: OnUnusable): () => string {
  return rereading(() => {
    const password = readFile(file, MAX_PASSWORD_BYTES).replace(/\r?\n$/, '');
    if (!/^[^\r\n\0]+$/.test(password)) throw new Error(`${file.name} must hold a password, on one line`);
    return password;
  }, onUnusable);
}

export function secureContextFrom(
  files: Partial<Record<'ca' | 'cert' | 'key', CredentialFile>>,
  onUnusable: OnUnusable,
): () => SecureContext {
  const { ca, cert, key } = files;
  // As bytes, because Node takes an empty string for no authority, and then trusts the public ones.
  const pem = (file?: CredentialFile) => file && Buffer.from(readFile(file, MAX_PEM_BYTES));
  return rereading(() => {
    const contents = { ca: pem(ca), cert: pem(cert), key: pem(key) };
    try {
      return createSecureContext(contents);
    } catch (error) {
      throw new Error(`${(cert ?? key ?? ca)?.name} needs a certificate and its key, both in PEM: ${causeOf(error)}`);
    }
  }, onUnusable);
}

function readFile({ path, name }: CredentialFile, maxBytes: number): string {
  let fault: string | undefined;
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= maxBytes) return readFileSync(path, 'utf8');
    fault = `it must be a file of at most ${maxBytes / 1024} KiB`;
  } catch (error) {
    fault = (error as NodeJS.ErrnoException).code;
  }
  throw new Error(`cannot read ${name}: ${fault}`);
}
