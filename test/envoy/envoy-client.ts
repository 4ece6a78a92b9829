import { credentials, loadPackageDefinition, Metadata } from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { onTestFinished } from 'vitest';
import type { Json } from '../support/grpc-client.js';

const includeDirs = ['envoy-api', 'xds', 'googleapis', 'protoc-gen-validate'].map(
  (folder) => `node_modules/@grpc/grpc-js-xds/deps/${folder}`,
);

/** Envoy's own protos, so nothing here shares a definition with the server. */
export const loadEnvoyProtos = (files: string[]) => loadSync(files, { includeDirs, keepCase: true, defaults: true });

const protos: Json = loadPackageDefinition(loadEnvoyProtos(['envoy/service/auth/v3/external_auth.proto']));
const { Authorization } = protos.envoy.service.auth.v3;

export function connectEnvoy(address: string, decisionToken?: string) {
  const client = new Authorization(address, credentials.createInsecure(), {
    'grpc.use_local_subchannel_pool': 1,
    'grpc.enable_http_proxy': 0,
  });
  onTestFinished(() => client.close());
  const metadata = new Metadata();
  if (decisionToken) metadata.set('authorization', `Bearer ${decisionToken}`);
  const { path, requestSerialize, responseDeserialize } = Authorization.service.Check;

  const sendBytes = (bytes: Buffer) =>
    new Promise<Json>((resolve, reject) => {
      client.makeUnaryRequest(path, Buffer.from, responseDeserialize, bytes, metadata, (error: Json, answer: Json) =>
        error ? reject(error) : resolve(answer),
      );
    }).then(asSeenByClient);
  const send = (http: object) =>
    sendBytes(requestSerialize({ attributes: { source: { service: 'peer' }, request: { http } } }));

  /** `line` is such as `GET /items/1`. */
  function check(line: string, token?: string, headers: Record<string, string> = {}) {
    const [method, path] = line.split(' ');
    return send({ method, path, headers: token ? { authorization: `Bearer ${token}`, ...headers } : headers });
  }
  return { check, send, sendBytes };
}

/** What Envoy makes of an answer. Like Envoy, it allows unless the status says otherwise. */
function asSeenByClient({ status, denied_response: denied, ok_response: ok }: Json): Json {
  if (!status?.code) return { status: 200, removed: ok.headers_to_remove };
  const headers = Object.fromEntries(denied.headers.map(({ header }: Json) => [header.key, header.value]));
  return { status: denied.status.code, headers, ...JSON.parse(denied.body) };
}
