import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, credentials, Metadata } from '@grpc/grpc-js';
import { context, defaultTextMapSetter, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import express from 'express';
import Fastify from 'fastify';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Calls } from '../../src/api/calls.js';
import { splitCalls } from '../../src/api/messages/exchange.js';
import { guard as expressGuard } from '../../src/client/middleware/express.js';
import { guard as fastifyGuard } from '../../src/client/middleware/fastify.js';
import { writeCall } from '../../src/client/wire/write-call.js';
import { DecideRequest, ExchangeRequest } from '../../src/generated/tollgate/v1/decision.js';
import { tracingSettings } from '../../src/telemetry/tracing/settings.js';
import { smallMethods, startSmallServer } from '../api/small-server.js';
import { CHECK, connect, NOTES, SOON } from '../client/support.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import type { Json } from '../support/grpc-client.js';
import { startReceiver } from '../support/otlp-receiver.js';
import { startSidecar } from '../support/sidecar.js';
import { freshStores, startTollgate, storeArgs } from '../support/tollgate.js';

const SERVICE = 'tollgate.v1.DecisionService';
const PARENT = '00f067aa0ba902b7';
const SERVER_KIND = 2;
const [UNSET, ERROR] = [0, 2];

const traceId = (n: number) => n.toString(16).padStart(32, 'a');
const traceparent = (n: number, flags = '01') => `00-${traceId(n)}-${PARENT}-${flags}`;
const shortName = ({ name }: Json) => name.split('/').pop();

async function post(url: string, body: unknown, headers = {}): Promise<Json> {
  const init = { method: 'POST', headers: { 'content-type': 'application/json', ...headers } };
  return (await fetch(url, { ...init, body: JSON.stringify(body) })).json();
}

let stores: ReturnType<typeof freshStores> | undefined;
function sharedStores() {
  stores ??= freshStores();
  return stores;
}

async function startTraced(env: Record<string, string> = {}, status: number | null = 200, policy = NOTES) {
  const receiver = await startReceiver(status);
  const variables = { OTEL_EXPORTER_OTLP_ENDPOINT: receiver.url, OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json', ...env };
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  const tollgate = await startTollgate({ policy, stores: await sharedStores() });
  const { telemetry } = tollgate.services;
  await telemetry.startTracing();
  const flush = async () => {
    await telemetry.close();
    return receiver.spans();
  };
  return { ...tollgate, telemetry, receiver, flush, decideUrl: `${tollgate.httpUrl}/v1/decide` };
}

describe('a span', () => {
  test("continues the caller's trace on every transport, and tells the decision and nothing private", async () => {
    const { grpcAddress, httpUrl, decideUrl, flush, receiver } = await startTraced();
    const headers = (n: number) => ({ traceparent: traceparent(n), tracestate: 'vendor=x' });
    const principal = { id: 'secret-id', roles: ['editor'], attrs: { a: 'secret' } };
    const check = { ...CHECK, principal, tenant: 'secret-tenant', context: { b: 'secret' } };

    const answer = await post(decideUrl, check, { ...headers(1), authorization: 'Bearer secret' });
    await connect(grpcAddress, { injectTrace: (into) => Object.assign(into, headers(2)) }).decide(check);
    const grpc = new Client(grpcAddress, credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
    onTestFinished(() => grpc.close());
    const bytes = DecideRequest.encode({ ...DecideRequest.decode(new Uint8Array()), action: CHECK.action }).finish();
    const metadata = Metadata.fromHttp2Headers(headers(3));
    await new Promise((done) =>
      grpc.makeUnaryRequest(`/${SERVICE}/Decide`, Buffer.from, String, bytes, metadata, done),
    );
    const evaluation = {
      subject: { type: 'user', id: 'u1' },
      action: { name: CHECK.action },
      resource: { type: 'note', id: 'n1' },
    };
    await post(`${httpUrl}/access/v1/evaluation`, evaluation, headers(4));

    const spans = await flush();
    expect(spans).toMatchObject(
      ['http', 'grpc', 'grpc', 'http'].map((system, index) => ({
        traceId: traceId(index + 1),
        parentSpanId: PARENT,
        traceState: 'vendor=x',
        kind: SERVER_KIND,
        status: { code: UNSET },
        resource: { 'service.name': 'tollgate' },
        attributes: { 'rpc.system.name': system, 'tollgate.action': CHECK.action, 'tollgate.allowed': index < 2 },
      })),
    );
    expect(spans.map(({ name }) => name)).toEqual([...Array(3).fill(`${SERVICE}/Decide`), 'authzen_evaluation']);
    expect(spans[0].attributes).toEqual({
      'rpc.system.name': 'http',
      'rpc.method': `${SERVICE}/Decide`,
      'rpc.response.status_code': 'OK',
      'tollgate.action': CHECK.action,
      'tollgate.allowed': true,
      'tollgate.reason': 'allowed',
      'tollgate.degraded': false,
      'tollgate.decision_id': answer.decision_id,
      'tollgate.policy_revision': answer.policy_revision,
    });
    expect(receiver.posts.map(({ body }) => body).join()).not.toContain('secret');
  });

  test('of a filter tells what it matches, and that of a search tells no decision', async () => {
    const { call, httpUrl, flush } = await startTraced({}, 200, 'policies/documents');
    const { decision_id, policy_revision } = await call('filter', { action: 'documents.read' });
    const entity = { type: 'any', id: '1' };
    await post(`${httpUrl}/access/v1/search/action`, { subject: entity, resource: entity });
    const common = (system, method) => ({
      'rpc.system.name': system,
      'rpc.method': method,
      'rpc.response.status_code': 'OK',
    });
    expect((await flush()).map(({ attributes }) => attributes)).toEqual([
      {
        ...common('grpc', `${SERVICE}/Filter`),
        'tollgate.action': 'documents.read',
        'tollgate.matches': 'none',
        'tollgate.reason': 'unauthenticated',
        'tollgate.degraded': false,
        'tollgate.decision_id': decision_id,
        'tollgate.policy_revision': policy_revision,
      },
      common('http', 'authzen_search_action'),
    ]);
  });

  test('belongs to its own call among many on one stream, sampled or not', async () => {
    const { grpcAddress, flush } = await startTraced();
    let made = 0;
    const injectTrace = (into) => Object.assign(into, { traceparent: traceparent(made, made++ % 2 ? '00' : '01') });
    const client = connect(grpcAddress, { injectTrace });
    const decisions = await Promise.all(Array.from({ length: 40 }, (_, n) => client.decide({ ...CHECK, tenant: n })));

    const found = (await flush()).map((span) => [span.traceId, span.attributes['tollgate.decision_id']]);
    const sampled = decisions.map(({ decisionId }, n) => [traceId(n), decisionId]).filter((_, n) => n % 2 === 0);
    expect(found.sort()).toEqual(sampled.sort());
  });

  test('starts a new trace when the context is malformed, or the app cannot give it', async () => {
    const { grpcAddress, decideUrl, flush } = await startTraced();
    const malformed = ['nonsense', `00-${'0'.repeat(32)}-${PARENT}-01`, `${traceparent(1)}-more`];
    for (const value of malformed) await post(decideUrl, CHECK, { traceparent: value, tracestate: 'vendor=x' });
    for (const value of ['é\ud800', 7, 'x'.repeat(2 ** 21)])
      await connect(grpcAddress, { injectTrace: (into) => Object.assign(into, { traceparent: value }) }).decide(CHECK);
    await connect(grpcAddress, { injectTrace: () => JSON.parse('') }).decide(CHECK);

    const spans = await flush();
    expect(new Set(spans.map((span) => span.traceId)).size).toBe(7);
    for (const span of spans)
      expect([span.parentSpanId, span.traceState, span.attributes['tollgate.allowed']]).toEqual([
        undefined,
        undefined,
        true,
      ]);
  });

  test("sums up a batch, shows what would be denied, and is an error only by the server's fault", async () => {
    const { call, httpUrl, telemetry, flush } = await startTraced();
    await call('decide_batch', { checks: [CHECK, { ...CHECK, action: 'nothing' }, CHECK] });
    await call('set_rollout', { feature: 'summaries', mode: 'log' });
    await call('consume', { ...CHECK, tenant: 'busy', amount: 3 });
    await post(`${httpUrl}/v1/decide`, { secret: 1 });
    const broken = await startSmallServer({ observer: telemetry, methods: smallMethods(() => JSON.parse('')) });
    await expect(broken.grpc.call('decide')).rejects.toMatchObject({ code: 'internal' });

    const spans = await flush();
    expect(spans.map(({ status }) => status.code)).toEqual([UNSET, UNSET, UNSET, UNSET, ERROR]);
    expect(spans.map(({ attributes }) => attributes)).toMatchObject([
      { 'tollgate.decisions': 3, 'tollgate.denials': 1 },
      { 'rpc.method': 'tollgate.v1.AdminService/SetRollout' },
      { 'tollgate.allowed': true, 'tollgate.would_deny': 'limit_exceeded' },
      { 'rpc.response.status_code': 'INVALID_ARGUMENT' },
      { 'rpc.response.status_code': 'INTERNAL', 'error.type': 'INTERNAL' },
    ]);
    expect(spans[0].attributes).not.toHaveProperty(['tollgate.allowed']);
  });
});

test("guard and the middleware keep each request's trace up to their last call", async () => {
  const { grpcAddress, receiver, flush } = await startTraced({ OTEL_BSP_SCHEDULE_DELAY: '1' });
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  onTestFinished(() => context.disable());
  const propagator = new W3CTraceContextPropagator();
  const client = connect(grpcAddress, {
    injectTrace: (headers) => propagator.inject(context.active(), headers, defaultTextMapSetter),
  });
  const within = (n, work) =>
    context.with(trace.setSpanContext(ROOT_CONTEXT, { traceId: traceId(+n), spanId: PARENT, traceFlags: 1 }), work);
  const checkOf = ({ params }) => ({ ...CHECK, tenant: params.n });

  // Each route answers from another trace, as a callback of a shared pool would.
  const server = express()
    .get(
      '/:n',
      (request, _, next) => within(request.params.n, next),
      expressGuard(client, checkOf),
      (_, response) => within(9, () => response.end()),
    )
    .listen(0, '127.0.0.1');
  await once(server, 'listening');
  const fastify = Fastify().get(
    '/:n',
    { preHandler: [(request: Json, _, next) => within(request.params.n, next), fastifyGuard(client, checkOf)] },
    (_, reply) => void within(9, () => reply.code(500).send()),
  );
  const fastifyUrl = await fastify.listen({ host: '127.0.0.1', port: 0 });
  onTestFinished(() => {
    for (const each of [server, fastify.server]) each.close().closeAllConnections();
  });

  await Promise.all([
    within(1, () => client.guard(CHECK, () => 'done')),
    fetch(`http://127.0.0.1:${(server.address() as Json).port}/2`),
    fetch(`${fastifyUrl}/3`),
  ]);
  await vi.waitFor(() => expect(receiver.spans()).toHaveLength(6), SOON);
  const calls = (await flush()).map((span) => `${span.traceId.at(-1)} ${shortName(span)}`);
  expect(calls.sort()).toEqual(['1 Consume', '1 Decide', '2 Consume', '2 Decide', '3 Decide', '3 Release']);
});

test('a collector that never answers holds up neither calls nor the shutdown', async () => {
  const env = { OTEL_BSP_SCHEDULE_DELAY: '1', OTEL_EXPORTER_OTLP_TIMEOUT: '600000', OTEL_BSP_EXPORT_TIMEOUT: '600000' };
  const { call, receiver, flush, logs } = await startTraced(env, null);
  await call('decide', CHECK);
  await vi.waitFor(() => expect(receiver.posts).toHaveLength(1), SOON);
  expect(await call('decide', CHECK)).toMatchObject({ allowed: true });
  await flush();
  expect(logs.at(-1)).toMatchObject({ msg: 'spans could not be exported' });
});

describe('the settings', () => {
  const on = { OTEL_EXPORTER_OTLP_ENDPOINT: 'http://127.0.0.1:4318' };

  test.each([
    {},
    { OTEL_EXPORTER_OTLP_ENDPOINT: ' ', OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' },
    { ...on, OTEL_SDK_DISABLED: 'TRUE', OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' },
    { ...on, OTEL_TRACES_EXPORTER: 'none' },
  ])('leave tracing off with %j', (env) => expect(tracingSettings(env)).toBeUndefined());

  test.each([
    ['OTEL_EXPORTER_OTLP_PROTOCOL', 'grpc', 'http/protobuf or http/json, not grpc'],
    ['OTEL_EXPORTER_OTLP_TRACES_PROTOCOL', 'thrift', 'http/protobuf or http/json'],
    ['OTEL_EXPORTER_OTLP_ENDPOINT', 'localhost:4318', 'a URL'],
    ['OTEL_EXPORTER_OTLP_TRACES_ENDPOINT', 'http://', 'a URL'],
    ['OTEL_TRACES_EXPORTER', 'zipkin', 'otlp or none'],
  ])('refuse %s=%s', (name, value, wanted) => {
    expect(() => tracingSettings({ ...on, [name]: value })).toThrow(`${name} must be ${wanted}`);
  });
});

test('with tracing off, no trace context is read', () => {
  const observer = { log: console, metrics: { contentType: '', render: async () => '', observeRequest() {} } };
  const carrier = vi.fn();
  const call = { token: undefined, read() {}, answer: vi.fn(), fail() {} };
  new Calls(1, observer).run(
    { snakeName: 'decide', call: () => 1 },
    Object.defineProperty(call, 'carrier', { get: carrier }),
  );
  expect(call.answer).toHaveBeenCalledWith(1);
  expect(carrier).not.toHaveBeenCalled();

  const context = { traceparent: traceparent(1), tracestate: 'vendor=x' };
  const bytes = writeCall(1, 'decide', CHECK, context);
  expect(ExchangeRequest.decode(bytes).calls).toMatchObject([context]);
  expect(splitCalls(bytes, (field) => field === 2)).toEqual([{ id: 1, field: 2, request: expect.anything() }]);
  expect(() => splitCalls(bytes.subarray(0, -1), (field) => field === 2)).toThrow('is not a valid');
});

test('tollgate serve loads the SDK only when it traces, and exports at SIGTERM', async () => {
  const receiver = await startReceiver();
  const preload = join(tempDir('tracing'), 'list-modules.cjs');
  writeFileSync(preload, `process.on('exit', () => console.log(Object.keys(require.cache).join()));`);
  const args = storeArgs(await sharedStores());
  const packagesLoadedWith = async (env: object) => {
    const sidecar = await startSidecar({
      policies: NOTES,
      args,
      env: { NODE_OPTIONS: `--require ${preload}`, ...env },
    });
    await post(`${sidecar.httpUrl}/v1/decide`, CHECK, { traceparent: traceparent(1) });
    await post(`${sidecar.httpUrl}/v1/decide`, { ...CHECK, action: 'unsampled' });
    expect(await sidecar.stop()).toBe(0);
    return [...new Set(sidecar.stdout.join().match(/(?<=@opentelemetry\/)[\w-]+/g))];
  };
  const [off, on] = await Promise.all([
    packagesLoadedWith({}),
    packagesLoadedWith({
      OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${receiver.url}/spans`,
      OTEL_EXPORTER_OTLP_HEADERS: 'x-api-key=k1',
      OTEL_SERVICE_NAME: 'notes-gate',
      OTEL_TRACES_SAMPLER: 'parentbased_always_off',
      OTEL_BSP_SCHEDULE_DELAY: '600000',
    }),
  ]);

  // prom-client requires this one.
  expect(off).toEqual(['api']);
  expect(on).toEqual(expect.arrayContaining(['sdk-trace-base', 'exporter-trace-otlp-proto']));
  expect(receiver.posts).toMatchObject([
    { path: '/spans', headers: { 'x-api-key': 'k1', 'content-type': 'application/x-protobuf' } },
  ]);
  const [{ body }] = receiver.posts;
  expect(body.toString('hex')).toContain(traceId(1));
  expect(body.toString()).toContain('notes-gate');
  expect(body.toString()).not.toContain('unsampled');
});
