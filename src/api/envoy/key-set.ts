import { readFile } from 'node:fs/promises';
import { createLocalJWKSet, type JSONWebKeySet } from 'jose';
import type { Services } from '../../service/services.js';
import { causeOf } from '../../store/errors.js';
import { Refusal } from './refusal.js';

const FETCH_TIMEOUT_MS = 2000;
const REFRESH_AFTER_MS = 5 * 60_000;
/** How long keys outlast an outage of their source, and so how long one that was withdrawn meanwhile still counts. */
const MAX_AGE_MS = 60 * 60_000;
/** Anyone can send a token with an unknown key, so that alone must not flood the source. */
const RETRY_AFTER_MS = 5000;

export type Keys = ReturnType<typeof createLocalJWKSet>;

type Surroundings = Pick<Services, 'clock' | 'telemetry'>;

/** Unlike jose's remote set, this refreshes in the background, rides out an outage and reads files. */
export class KeySet {
  private loaded?: { readonly keys: Keys; readonly at: number };
  private loading?: Promise<void>;
  private hasFailed = false;
  private retriedAt = -Infinity;

  private constructor(
    private readonly source: URL | string,
    private readonly surroundings: Surroundings,
  ) {}

  /** A file must be usable at the start. A URL may be down, since that is no reason to keep the pod from starting. */
  static async open(source: URL | string, surroundings: Surroundings): Promise<KeySet> {
    const set = new KeySet(source, surroundings);
    if (source instanceof URL) void set.refresh();
    else {
      await set.load().catch((error) => {
        throw new Error(`--jwt-jwks ${source} cannot be used: ${causeOf(error)}`);
      });
    }
    return set;
  }

  async current(): Promise<Keys> {
    const age = this.surroundings.clock() - (this.loaded?.at ?? -Infinity);
    if (!this.loaded || age >= MAX_AGE_MS) return this.latest();
    if (age >= REFRESH_AFTER_MS) void this.retry();
    return this.loaded.keys;
  }

  /** For a token that the current keys do not fit. */
  async latest(): Promise<Keys> {
    await this.retry();
    if (this.loaded && !this.hasFailed) return this.loaded.keys;
    throw new Refusal('keys_unavailable', 'the keys that verify tokens are out of reach');
  }

  private retry(): Promise<void> | undefined {
    const now = this.surroundings.clock();
    if (this.loading || Math.abs(now - this.retriedAt) < RETRY_AFTER_MS) return this.loading;
    this.retriedAt = now;
    return this.refresh();
  }

  private refresh(): Promise<void> {
    this.loading = this.load()
      .catch((error) => {
        this.hasFailed = true;
        const cause = causeOf(error.cause ?? error);
        this.surroundings.telemetry.warnSparingly('the JWKS cannot be loaded', { cause });
      })
      .finally(() => {
        this.loading = undefined;
      });
    return this.loading;
  }

  private async load(): Promise<void> {
    const text = this.source instanceof URL ? await download(this.source) : await readFile(this.source, 'utf8');
    this.loaded = { keys: parseKeys(text), at: this.surroundings.clock() };
    this.hasFailed = false;
  }
}

async function download(url: URL): Promise<string> {
  const response = await fetch(url, { redirect: 'manual', signal: AbortSignal.timeout(FETCH_TIMEOUT_MS) });
  const text = await response.text();
  if (response.status !== 200) throw new Error(`the answer has the status ${response.status}`);
  return text;
}

/** No message quotes the text, which might be a private key. */
function parseKeys(text: string): Keys {
  let jwks: JSONWebKeySet;
  let keys: Keys;
  try {
    jwks = JSON.parse(text);
    keys = createLocalJWKSet(jwks);
  } catch {
    throw new Error('it is not a JSON Web Key Set, such as {"keys": [...]}');
  }
  if (jwks.keys.some((key) => 'd' in key || 'k' in key)) throw new Error('it must hold public keys only');
  return keys;
}
