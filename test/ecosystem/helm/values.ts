import { resolve } from 'node:path';

export const POLICY_FOLDER = resolve('examples/notes/policy');
export const POLICY_FLAG = `--set-file=policy.files.policy\\.yaml=${POLICY_FOLDER}/policy.yaml`;
export const IMAGE = { image: { repository: 'registry.example.com/tollgate', tag: '0.1.0' } };
export const EXISTING_POLICY = { policy: { existingConfigMap: 'our-policy' } };

export const forSidecar = (values: object) => ({ 'tollgate-sidecar': { ...IMAGE, ...values } });

const STORE_CA = {
  extraVolumes: [{ name: 'ca', secret: { secretName: 'store-ca' } }],
  extraVolumeMounts: [{ name: 'ca', mountPath: '/etc/store-ca', readOnly: true }],
};
const EXTRAS = {
  listenHost: '::',
  shutdownTimeoutSeconds: 60,
  extraArgs: ['--key-ttl', '600'],
  extraEnv: [{ name: 'TOLLGATE_LOG_LEVEL', value: 'warn' }],
};

/** Takes every branch of the templates that the defaults leave out. */
export const EVERYTHING = {
  ...STORE_CA,
  image: { tag: `0.1.0@sha256:${'0'.repeat(64)}` },
  imagePullSecrets: [{ name: 'registry' }],
  secrets: {
    stripeSecretKey: { name: 'stripe', key: 'key' },
    stripeWebhookSecret: { name: 'stripe', key: 'webhook' },
    notifySecret: { name: 'notify', key: 'secret' },
  },
  admin: { ...EXTRAS, replicas: 2, podAnnotations: { a: '1' }, serviceAnnotations: { b: '2' } },
  migration: { deadlineSeconds: 1_000_000, podAnnotations: { c: '3' } },
  serviceAccountName: 'tollgate',
  podLabels: { team: 'platform', 'app.kubernetes.io/component': 'ours' },
  nodeSelector: { pool: 'system' },
  tolerations: [{ key: 'system', operator: 'Exists' }],
  affinity: { podAntiAffinity: { requiredDuringSchedulingIgnoredDuringExecution: [{ topologyKey: 'zone' }] } },
  podMonitor: { enabled: true, labels: { release: 'prometheus' } },
  networkPolicy: { apiFrom: [{ podSelector: { matchLabels: { app: 'notes' } } }] },
};

export const SIDECAR_EVERYTHING = forSidecar({
  ...STORE_CA,
  ...EXTRAS,
  secrets: { decisionToken: { name: 'tollgate-tokens', key: 'decision-token' } },
});
