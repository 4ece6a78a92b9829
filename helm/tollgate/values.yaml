# No image is published. Build one, and name it here.
image:
  repository: ""
  tag: ""
  pullPolicy: IfNotPresent
imagePullSecrets: []

# Set one of the two.
policy:
  # File name to text, such as: --set-file 'policy.files.policy\.yaml=policy/policy.yaml'
  files: {}
  existingConfigMap: ""

# Keys of Secrets that exist before the install. stripeSecretKey, stripeWebhookSecret and notifySecret may be added.
secrets:
  databaseUrl: {name: tollgate-stores, key: database-url}
  redisUrl: {name: tollgate-stores, key: redis-url}
  adminToken: {name: tollgate-tokens, key: admin-token}
  decisionToken: {name: tollgate-tokens, key: decision-token}

admin:
  enabled: true
  replicas: 1
  # "::" where pods have IPv6 addresses.
  listenHost: 0.0.0.0
  # The pod's grace period follows from this.
  shutdownTimeoutSeconds: 10
  # Any other flag of "tollgate serve", or its variable.
  extraArgs: []
  extraEnv: []
  resources:
    requests: {cpu: 100m, memory: 192Mi}
    limits: {memory: 512Mi}
  podAnnotations: {}
  serviceAnnotations: {}

# A job that checks the policy and migrates the database, before each install and upgrade.
migration:
  enabled: true
  deadlineSeconds: 300
  podAnnotations: {}
  resources:
    requests: {cpu: 100m, memory: 192Mi}
    limits: {memory: 512Mi}

# For the admin server and the job alike.
serviceAccountName: ""
podLabels: {}
nodeSelector: {}
tolerations: []
affinity: {}
extraVolumes: []
extraVolumeMounts: []

# Needs the Prometheus Operator. Scrapes the admin server and every sidecar in the namespace.
podMonitor:
  enabled: false
  intervalSeconds: 15
  labels: {}

# Who may reach the admin server, as NetworkPolicy peers. An empty list admits nobody.
networkPolicy:
  enabled: true
  apiFrom: []
  metricsFrom:
    - namespaceSelector: {}
