import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { parseAddress } from '../../src/api/listeners/address.js';
import { SERVE_FLAGS, SERVE_SECRETS } from '../../src/cli/serve-flags.js';
import { freshDatabase } from '../support/database.js';
import type { Json } from '../support/grpc-client.js';
import { type RedisServer, startRedis } from '../support/servers/redis.js';
import { policyOf } from '../support/tollgate.js';
import { type Charts, containersOf, isHook, only, openCharts, podOf } from './helm/charts.js';
import { type Container, Kubelet } from './helm/kubelet.js';
import { schemaProblems } from './helm/schemas.js';
import {
  EVERYTHING,
  EXISTING_POLICY,
  forSidecar,
  IMAGE,
  POLICY_FLAG,
  POLICY_FOLDER,
  SIDECAR_EVERYTHING,
} from './helm/values.js';

const SOON = { timeout: 60_000, interval: 100 };
const SECRET_VARIABLES = SERVE_SECRETS.match(/TOLLGATE_\w+/g) ?? [];
const VARIABLES = [...Object.values(SERVE_FLAGS).flatMap((flags) => flags.map((f) => f.envVar)), ...SECRET_VARIABLES];

let charts: Charts;
let plain: Json[];
let full: Json[];
let app: Json[];
let fullApp: Json[];

const renderChart = (...settings: (object | string)[]) => charts.render('tollgate', 'tollgate', IMAGE, ...settings);
const renderApp = (...settings: (object | string)[]) => charts.render('notes', 'example-app', ...settings);
const adminOf = (manifests: Json[]) => podOf(only(manifests, 'Deployment')).containers[0];
const sidecarOf = (manifests: Json[]) => podOf(only(manifests, 'Deployment')).initContainers[0];
const flagOf = ({ args }: Json, name: string) => args.find((arg: string) => arg.startsWith(`${name}=`)).split('=')[1];

beforeAll(async () => {
  charts = await openCharts();
  plain = await renderChart(POLICY_FLAG);
  full = await renderChart(EXISTING_POLICY, EVERYTHING);
  app = await renderApp(forSidecar({}));
  fullApp = await renderApp(SIDECAR_EVERYTHING);
});

describe('the manifests', () => {
  test.each([
    ['tollgate', [IMAGE, POLICY_FLAG]],
    ['tollgate', [IMAGE, EXISTING_POLICY, EVERYTHING]],
    ['tollgate-sidecar', [IMAGE]],
    ['example-app', [forSidecar({})]],
  ])('%s passes helm lint', async (chart, settings) => {
    expect(await charts.lint(chart, ...settings)).toContain('0 chart(s) failed');
  });

  test('fit the schemas of Kubernetes and the Prometheus Operator', async () => {
    const kinds = new Set([...plain, ...full].map(({ kind }) => kind));
    expect(kinds).toEqual(new Set(['ConfigMap', 'Deployment', 'Job', 'NetworkPolicy', 'PodMonitor', 'Service']));
    expect(await schemaProblems([...plain, ...full, ...app, ...fullApp])).toBe('');
  });

  test.each([
    ['Deployment', '"readOnlyRootFilesystem"', '"readOnlyRootFileSystem"', /readOnlyRootFileSystem.* does not exist/],
    ['PodMonitor', '"interval"', '"scrapeEvery"', /scrapeEvery.* does not exist/],
    ['Service', '"port":7410', '"port":7410.5', /port must be integer/],
  ])('a mistake in the %s would not', async (kind, right, wrong, problem) => {
    const spoilt = JSON.parse(JSON.stringify(only(full, kind)).replace(right, wrong));
    expect(await schemaProblems([spoilt])).toMatch(problem);
  });

  test('every container is locked down', () => {
    const pods = [...plain, ...app].filter(({ spec }) => spec?.template).map(podOf);
    const containers = pods.flatMap(containersOf);
    expect(containers).toHaveLength(5);
    for (const { securityContext } of containers) {
      expect(securityContext).toEqual({
        runAsNonRoot: true,
        runAsUser: 1000,
        runAsGroup: 1000,
        readOnlyRootFilesystem: true,
        allowPrivilegeEscalation: false,
        capabilities: { drop: ['ALL'] },
        seccompProfile: { type: 'RuntimeDefault' },
      });
    }
  });

  test('a container gets only the secrets that it needs, under names that Tollgate reads', () => {
    const secretsOf = ({ env }: Json) => env.filter((v: Json) => v.valueFrom).map((v: Json) => v.name);
    expect(secretsOf(podOf(only(full, 'Job')).containers[0])).toEqual(['TOLLGATE_DATABASE_URL']);
    expect(secretsOf(sidecarOf(app))).toEqual(['TOLLGATE_DATABASE_URL', 'TOLLGATE_REDIS_URL']);
    expect(secretsOf(adminOf(full))).toHaveLength(7);
    expect(VARIABLES).toEqual(expect.arrayContaining([adminOf(full), sidecarOf(fullApp)].flatMap(secretsOf)));
  });

  test('no Service, whatever its name, can inject a variable that Tollgate reads', () => {
    expect(VARIABLES).toContain('TOLLGATE_GRPC');
    expect(VARIABLES.filter((name) => /_SERVICE_(HOST$|PORT)|_PORT($|_\d)/.test(name ?? ''))).toEqual([]);
  });

  test('the sidecar is native, and only its probes leave loopback, on IPv6 too', () => {
    const hosts = (container: Json) =>
      ['--grpc', '--http', '--probes'].map((name) => (parseAddress(flagOf(container, name)) as Json).host);
    expect(sidecarOf(app).restartPolicy).toBe('Always');
    expect(hosts(sidecarOf(app))).toEqual(['127.0.0.1', '127.0.0.1', '0.0.0.0']);
    expect(hosts(sidecarOf(fullApp))).toEqual(['127.0.0.1', '127.0.0.1', '::']);
    expect(hosts(adminOf(plain))).toEqual(['0.0.0.0', '0.0.0.0', '0.0.0.0']);
    expect(hosts(adminOf(full))).toEqual(['::', '::', '::']);
  });

  test('a pod with init containers and volumes of its own keeps them', async () => {
    const chart = join(charts.dir, 'busy-app');
    cpSync(join(charts.dir, 'example-app'), chart, { recursive: true });
    const template = join(chart, 'templates/deployment.yaml');
    const lists = `initContainers:
        {{- include "tollgate.sidecar.container" . | nindent 8 }}
        - {name: setup, image: setup}
      volumes:
        {{- include "tollgate.sidecar.volumes" . | nindent 8 }}
        - {name: scratch, emptyDir: {}}`;
    writeFileSync(template, readFileSync(template, 'utf8').replace(/{{- include "tollgate.sidecar" .*/, lists));
    const pod = podOf(only(await charts.render('notes', chart, SIDECAR_EVERYTHING), 'Deployment'));
    expect(pod.initContainers).toEqual([sidecarOf(fullApp), { name: 'setup', image: 'setup' }]);
    expect(pod.volumes.map(({ name }: Json) => name)).toEqual(['tollgate-policy', 'ca', 'scratch']);
  });

  test("the admin's grace period outlasts its pause and its shutdown time-out", () => {
    for (const manifests of [plain, full]) {
      const admin = adminOf(manifests);
      const seconds = admin.lifecycle.preStop.sleep.seconds + flagOf(admin, '--shutdown-timeout') / 1000;
      expect(podOf(only(manifests, 'Deployment')).terminationGracePeriodSeconds).toBeGreaterThan(seconds + 10);
    }
  });

  test('Kubernetes 1.29 gets no sleep hook, and 1.28 is refused', async () => {
    expect(adminOf(await renderChart(POLICY_FLAG, '--kube-version=1.29.3-eks-1')).lifecycle).toBeUndefined();
    await expect(renderChart(POLICY_FLAG, '--kube-version=1.28.0')).rejects.toThrow('requires kubeVersion');
    await expect(renderApp(forSidecar({}), '--kube-version=1.28.0')).rejects.toThrow('needs Kubernetes 1.29');
  });

  test('the PodMonitor finds the probes of the admin and of a sidecar', () => {
    const { selector, podMetricsEndpoints } = only(full, 'PodMonitor').spec;
    expect(selector).toEqual({});
    for (const container of [adminOf(full), sidecarOf(app)]) {
      const { containerPort } = container.ports.find(({ name }: Json) => name === podMetricsEndpoints[0].port);
      expect(parseAddress(flagOf(container, '--probes'))).toMatchObject({ port: containerPort });
    }
  });

  test("the Service and the network policy select the admin's pod, and not the job's", () => {
    const labelsOf = (kind: string) => only(full, kind).spec.template.metadata.labels;
    const { selector } = only(full, 'Service').spec;
    expect(only(full, 'NetworkPolicy').spec.podSelector.matchLabels).toEqual(selector);
    expect(labelsOf('Deployment')).toMatchObject({ ...selector, team: 'platform' });
    expect(labelsOf('Job')).not.toMatchObject(selector);
  });

  test('the network policy admits only those that are named', async () => {
    const rulesOf = (manifests: Json[]) => only(manifests, 'NetworkPolicy').spec.ingress;
    const metrics = { from: [{ namespaceSelector: {} }], ports: [{ port: 7412 }] };
    const api = { from: EVERYTHING.networkPolicy.apiFrom, ports: [{ port: 7410 }, { port: 7411 }] };
    expect(rulesOf(plain)).toEqual([metrics]);
    expect(rulesOf(full)).toEqual([api, metrics]);
    expect(rulesOf(await renderChart(POLICY_FLAG, { networkPolicy: { metricsFrom: [] } }))).toEqual([]);
  });

  test('a policy arrives byte for byte, and can be installed alone', async () => {
    const files = { 'a.yaml': '  # {{ .Release.Name }} "é" \\ 🚧\r\n---\n\tx\n\n\n', 'b.json': '{}' };
    const off = { enabled: false };
    const manifests = await renderChart({ policy: { files }, admin: off, migration: off });
    expect(manifests).toMatchObject([{ kind: 'ConfigMap' }]);
    expect(manifests[0].data).toEqual(files);
  });

  test('an existing ConfigMap is mounted, and none is made', () => {
    expect(full.filter(({ kind }) => kind === 'ConfigMap')).toEqual([]);
    for (const kind of ['Deployment', 'Job'])
      expect(podOf(only(full, kind)).volumes[0].configMap.name).toBe('our-policy');
  });

  test('the longest release name leaves valid names', async () => {
    const manifests = await charts.render(`a.${'b'.repeat(51)}`, 'tollgate', IMAGE, POLICY_FLAG);
    for (const { metadata } of manifests) expect(metadata.name).toMatch(/^[a-z][a-z0-9-]{1,62}$/);
  });

  test.each(['tollgate', 'tollgate-sidecar'])('every value of %s is documented', (chart) => {
    const page = readFileSync('docs/deployment.md', 'utf8');
    const paths = Object.entries<Json>(parse(readFileSync(`helm/${chart}/values.yaml`, 'utf8'))).flatMap(
      ([key, value]) => {
        const children = value.constructor === Object && key !== 'resources' ? Object.keys(value) : [];
        return children.length > 0 ? children.map((child) => `${key}.${child}`) : [key];
      },
    );
    expect(paths.filter((path) => !page.includes(`\`${path}\``))).toEqual([]);
  });
});

describe('bad values are refused', () => {
  const literal = (name: string) => [{ name, value: 'text' }];

  test.each([
    ['no image', { image: { repository: '' } }, '/image/repository'],
    ['no tag', { image: { tag: '' } }, '/image/tag'],
    ['an unknown key', { replicas: 2 }, "'replicas' not allowed"],
    ['an unknown inner key', { admin: { replica: 2 } }, "'replica' not allowed"],
    ['a wrong type', { admin: { replicas: 'two' } }, '/admin/replicas'],
    ['no policy', { policy: { existingConfigMap: '' } }, 'either policy.files or policy.existingConfigMap'],
    ['two policies', { policy: { files: { 'a.yaml': 'version: 1' } } }, 'and not both'],
    ['a file that Tollgate would skip', { policy: { files: { 'rules.txt': 'x' } } }, 'rules.txt'],
    ['a secret in place of a reference', { secrets: { stripeSecretKey: 'sk_test' } }, '/secrets/stripeSecretKey'],
    ['a secret as a variable', { admin: { extraEnv: literal('TOLLGATE_NOTIFY_SECRET') } }, '/admin/extraEnv/0'],
    ['a URL as an argument', { admin: { extraArgs: ['--redis-url=redis://r'] } }, '/admin/extraArgs/0'],
    ['no decision token', { secrets: { decisionToken: null } }, 'decisionToken'],
    ['a time-out past the grace period', { admin: { extraArgs: ['--shutdown-timeout', '99000'] } }, '/extraArgs/0'],
    ['a selector that would match all', { networkPolicy: { apiFrom: [{ podSelector: { app: 'a' } }] } }, '/apiFrom/0'],
  ])('the chart: %s', async (_, values, problem) => {
    await expect(renderChart(EXISTING_POLICY, values)).rejects.toThrow(problem);
  });

  test.each([
    ['no image', { image: {} }, '/image/repository'],
    ['an unknown key', { policy: 'ours' }, "'policy' not allowed"],
    ['decisions beyond loopback', { extraArgs: ['--http=0.0.0.0:7411'] }, '/extraArgs/0'],
    ['an admin server', { extraEnv: literal('TOLLGATE_ADMIN') }, '/extraEnv/0'],
    ['a URL as a variable', { extraEnv: literal('TOLLGATE_DATABASE_URL') }, '/extraEnv/0'],
    ['a mount over the policy', { extraVolumeMounts: [{ name: 'a', mountPath: '/etc/tollgate/policy/a' }] }, 'Path'],
  ])('the sidecar: %s', async (_, values, problem) => {
    await expect(renderApp(forSidecar(values))).rejects.toThrow(problem);
  });
});

describe('what the charts render runs', () => {
  const TOKENS = { 'admin-token': 'the-token-of-the-admin', 'decision-token': 'the-token-for-decisions' };
  const CHECK = { tenant: 'demo', action: 'notes.summarise', principal: { id: 'u1', roles: ['editor'] } };
  const policyText = readFileSync(join(POLICY_FOLDER, 'policy.yaml'), 'utf8');
  let redis: RedisServer;
  let kubelet: Kubelet;
  let firstJob: Json[];
  let admin: Container;
  let sidecar: Container;

  /** As Helm does: the hooks first, and the rest only if they succeed. */
  async function install(manifests: Json[]) {
    const job = only(manifests, 'Job');
    const weightOf = ({ metadata }: Json) => Number(metadata.annotations['helm.sh/hook-weight']);
    kubelet.apply(manifests.filter((manifest) => isHook(manifest) && weightOf(manifest) < weightOf(job)));
    const results = [];
    for (const container of containersOf(podOf(job))) {
      const result = await (await kubelet.start(podOf(job), container)).ended;
      results.push(result);
      if (result.status !== 0) return results;
    }
    kubelet.apply(manifests.filter((manifest) => !isHook(manifest)));
    return results;
  }

  async function serve(manifests: Json[]) {
    const pod = podOf(only(manifests, 'Deployment'));
    const container = await kubelet.start(pod, containersOf(pod)[0]);
    await vi.waitFor(() => container.probe('startupProbe'), SOON);
    return container;
  }

  async function post(url: string, body: object, token?: string): Promise<Json> {
    const headers = { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) };
    const response = await fetch(url, { method: 'POST', headers, body: JSON.stringify(body) });
    return { status: response.status, ...((await response.json()) as object) };
  }

  const usageAt = async (container: Container, tenant: string, token?: string) =>
    (await post(container.url(7411, '/v1/decide'), { ...CHECK, tenant }, token)).feature_usage?.summaries;
  const metricsOf = async (container: Container) => (await fetch(container.url(7412, '/metrics'))).text();

  beforeAll(async () => {
    redis = await startRedis();
    const stores = { 'database-url': await freshDatabase(), 'redis-url': redis.url };
    kubelet = new Kubelet({ 'tollgate-stores': stores, 'tollgate-tokens': TOKENS });
    firstJob = await install(plain);
    kubelet.apply([{ ...only(plain, 'Service'), metadata: { name: 'tollgate' } }]);
    [admin, sidecar] = await Promise.all([serve(plain), serve(app)]);
  });

  afterAll(async () => {
    await Promise.all([admin?.stop(), sidecar?.stop()]);
    await redis?.stop();
  });

  test('the job migrates an empty database before anything else is installed', () => {
    expect(only(plain, 'Job').metadata.annotations['helm.sh/hook']).toBe('pre-install,pre-upgrade');
    expect(firstJob).toMatchObject([{ status: 0 }, { status: 0, output: expect.stringContaining('Applied 0001') }]);
  });

  test('the probes pass, and their port has metrics but no decisions', async () => {
    for (const container of [admin, sidecar]) {
      await container.probe('readinessProbe');
      await container.probe('livenessProbe');
      expect(await metricsOf(container)).toContain(policyOf(POLICY_FOLDER).revision);
      expect(await post(container.url(7412, '/v1/decide'), CHECK)).toMatchObject({ status: 404 });
    }
  });

  test('the admin wants a token for decisions, and the sidecar has no admin calls', async () => {
    expect(await post(admin.url(7411, '/v1/decide'), CHECK)).toMatchObject({ status: 401 });
    expect(await post(sidecar.url(7411, '/v1/decide'), CHECK)).toMatchObject({ status: 200, allowed: true });
    const answer = await post(sidecar.url(7411, '/v1/admin/list_plans'), {}, TOKENS['admin-token']);
    expect(answer).toMatchObject({ status: 404 });
  });

  test('a change on the admin shows on the sidecar, and usage on the sidecar shows on the admin', async () => {
    expect(await usageAt(sidecar, 'demo')).toMatchObject({ limit: 2, used: 0 });
    const override = { holder: 'tenant:demo', feature: 'summaries', limit: 50, reason: 'pilot' };
    const answer = await post(admin.url(7411, '/v1/admin/set_override'), override, TOKENS['admin-token']);
    expect(answer).toMatchObject({ status: 200 });
    await expect.poll(() => usageAt(sidecar, 'demo'), SOON).toMatchObject({ limit: 50 });

    await post(sidecar.url(7411, '/v1/consume'), CHECK);
    expect(await usageAt(admin, 'demo', TOKENS['decision-token'])).toMatchObject({ limit: 50, used: 1 });
  });

  test('an upgrade changes the policy without a restart', async () => {
    const files = { 'policy.yaml': policyText.replace('summaries: 2', 'summaries: 7') };
    const upgrade = await renderChart({ policy: { files } });
    expect(only(upgrade, 'Deployment')).toEqual(only(plain, 'Deployment'));
    expect(await install(upgrade)).toMatchObject([{ status: 0 }, { status: 0 }]);
    await expect.poll(() => usageAt(sidecar, 'other'), SOON).toMatchObject({ limit: 7 });
    await expect.poll(() => usageAt(admin, 'other', TOKENS['decision-token']), SOON).toMatchObject({ limit: 7 });
  });

  test('a policy with errors fails the upgrade, and new pods still start', async () => {
    const files = { 'policy.yaml': policyText.replace('default_plan: free', 'default_plan: gratis') };
    const results = await install(await renderChart({ policy: { files } }));
    expect(results).toMatchObject([{ status: 1, output: expect.stringContaining('gratis') }]);
    expect(await (await serve(app)).stop()).toMatchObject({ status: 0 });
  });

  test('extra arguments and variables reach the server', async () => {
    const extras = { extraArgs: ['--decision-log', 'all'], extraEnv: [{ name: 'TOLLGATE_LOG_LEVEL', value: 'warn' }] };
    const container = await serve(await renderApp(forSidecar(extras)));
    await usageAt(container, 'a-logged-tenant');
    const { output } = await container.stop();
    expect(output).toContain('a-logged-tenant');
    expect(output).not.toContain('shutting down');
  });

  test('both end cleanly on SIGTERM, and have written no file to their working folder', async () => {
    for (const container of [admin, sidecar]) expect(await container.stop()).toMatchObject({ status: 0, wrote: [] });
  });
});
