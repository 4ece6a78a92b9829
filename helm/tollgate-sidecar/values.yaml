# An app's chart sets these under the key "tollgate-sidecar".

# No image is published. Build one, and name it here.
image:
  repository: ""
  tag: ""
  pullPolicy: IfNotPresent

# What the tollgate chart makes when its release is named tollgate.
policyConfigMap: tollgate-policy

# Keys of existing Secrets. With decisionToken added, the app must send that token.
secrets:
  databaseUrl: {name: tollgate-stores, key: database-url}
  redisUrl: {name: tollgate-stores, key: redis-url}

# For probes and metrics; decisions stay on loopback. "::" where pods have IPv6 addresses.
listenHost: 0.0.0.0

# The sidecar is stopped after the app, in what is left of the pod's grace period.
shutdownTimeoutSeconds: 2

# Any other flag of "tollgate serve", or its variable.
extraArgs: []
extraEnv: []
extraVolumes: []
extraVolumeMounts: []

resources:
  requests: {cpu: 100m, memory: 192Mi}
  limits: {memory: 512Mi}
