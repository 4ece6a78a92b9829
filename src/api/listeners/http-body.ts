import type { IncomingMessage } from 'node:http';
import { invalid } from '../../service/errors.js';
import { MAX_REQUEST_BYTES } from '../messages/limits.js';

const UTF_8 = new TextDecoder('utf-8', { fatal: true });

/** Nothing for a body that is too large. Hono's own limit works only if it may replace the global Request. */
export function readBody(request: IncomingMessage): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > MAX_REQUEST_BYTES) resolve(undefined);
      else chunks.push(chunk);
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', () => reject(invalid('the request ended early')));
  });
}

export function parseJson(body: Buffer): unknown {
  try {
    return body.length === 0 ? {} : JSON.parse(UTF_8.decode(body));
  } catch {
    throw invalid('the request is not valid JSON in UTF-8');
  }
}
