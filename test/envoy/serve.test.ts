import { expect, onTestFinished, test } from 'vitest';
import { folderWith } from '../authoring/run-command.js';
import { startReceiver } from '../support/otlp-receiver.js';
import { startSidecar } from '../support/sidecar.js';
import { freshStores, storeArgs } from '../support/tollgate.js';
import { connectEnvoy } from './envoy-client.js';
import { AUDIENCE, ISSUER, newKey, POLICY, serveJwks } from './gate.js';

test('tollgate serve --envoy gates a request, behind the decision token', async () => {
  const key = await newKey('k');
  const issuer = await serveJwks(key.jwk);
  const collector = await startReceiver();
  const jwt = `--jwt-jwks ${issuer.url} --jwt-issuer ${ISSUER} --jwt-audience ${AUDIENCE}`.split(' ');
  const sidecar = await startSidecar({
    policies: folderWith({ 'policy.yaml': POLICY }),
    args: ['--envoy', ...jwt, '--decision-log', 'all', '--log-level', 'trace', ...storeArgs(await freshStores())],
    env: {
      TOLLGATE_DECISION_TOKEN: 'for-envoy',
      TOLLGATE_JWT_CLAIM: 'tenant=org.id,roles=groups',
      OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
      OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    },
  });
  onTestFinished(sidecar.kill);
  const token = await key.sign({ org: { id: 'club' }, groups: ['member'], roles: [] });

  await expect(connectEnvoy(sidecar.grpcAddress).check('GET /', token)).rejects.toThrow('needs the decision token');
  const { check } = connectEnvoy(sidecar.grpcAddress, 'for-envoy');
  for (const status of [200, 200, 402]) expect(await check('POST /notes', token)).toMatchObject({ status });
  const entitlements = await sidecar.call('get_entitlements', { tenant: 'club' }, 'for-envoy');
  expect(entitlements.feature_usage.notes.used).toBe(2);

  expect(await sidecar.stop()).toBe(0);
  expect(sidecar.stderr.join('\n')).toContain('ext_authz on the gRPC address, with 8 routes');
  const methods = sidecar.stdout.map((line) => JSON.parse(line).method);
  expect(methods).toEqual(['decide', 'consume', 'decide', 'consume', 'decide']);
  const checks = collector.spans().filter(({ name }) => name === 'envoy.service.auth.v3.Authorization/Check');
  expect(checks.map(({ attributes }) => attributes['tollgate.allowed'])).toEqual([undefined, true, true, false]);
  expect([...sidecar.stdout, ...sidecar.stderr].join()).not.toContain(token.split('.')[2]);
});
