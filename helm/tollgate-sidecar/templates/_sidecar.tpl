{{/*
The whole sidecar, for a pod's spec that has neither initContainers nor volumes:

  {{- include "tollgate.sidecar" . | nindent 6 }}

A pod that has either adds "tollgate.sidecar.container" and "tollgate.sidecar.volumes" to its own lists instead.
*/}}
{{- define "tollgate.sidecar" -}}
initContainers: {{- include "tollgate.sidecar.container" . | nindent 2 }}
volumes: {{- include "tollgate.sidecar.volumes" . | nindent 2 }}
{{- end }}

{{- define "tollgate.sidecar.container" -}}
{{- $values := include "tollgate.sidecar.values" . | fromYaml }}
{{- if semverCompare "<1.29.0-0" .Capabilities.KubeVersion.Version }}
{{- fail "Tollgate's sidecar needs Kubernetes 1.29 or later" }}
{{- end -}}
- name: tollgate
  # This makes it a sidecar: it is up before the app starts, and stops after the app has ended.
  restartPolicy: Always
  image: {{ printf "%s:%s" $values.image.repository $values.image.tag | quote }}
  imagePullPolicy: {{ $values.image.pullPolicy }}
  args:
    - serve
    - --no-migrate
    - --policies=/etc/tollgate/policy
    - --grpc=127.0.0.1:7410
    - --http=127.0.0.1:7411
    - --probes={{ ternary "[::]" $values.listenHost (eq $values.listenHost "::") }}:7412
    - --shutdown-timeout={{ mul $values.shutdownTimeoutSeconds 1000 }}
    {{- with $values.extraArgs }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
  env:
    {{- range $name, $reference := $values.secrets }}
    - name: TOLLGATE_{{ snakecase $name | upper }}
      valueFrom:
        secretKeyRef: {{ toJson $reference }}
    {{- end }}
    {{- with $values.extraEnv }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
  ports:
    # The PodMonitor finds sidecars by this name.
    - {name: tollgate-probes, containerPort: 7412}
  startupProbe:
    httpGet: {path: /readyz, port: 7412}
    periodSeconds: 1
    failureThreshold: 120
  readinessProbe:
    httpGet: {path: /readyz, port: 7412}
    timeoutSeconds: 5
  livenessProbe:
    httpGet: {path: /healthz, port: 7412}
    timeoutSeconds: 5
    failureThreshold: 6
  resources: {{- toYaml $values.resources | nindent 4 }}
  terminationMessagePolicy: FallbackToLogsOnError
  securityContext:
    runAsNonRoot: true
    runAsUser: 1000
    runAsGroup: 1000
    readOnlyRootFilesystem: true
    allowPrivilegeEscalation: false
    capabilities: {drop: [ALL]}
    seccompProfile: {type: RuntimeDefault}
  volumeMounts:
    # The whole folder: a file that is mounted by itself never changes.
    - {name: tollgate-policy, mountPath: /etc/tollgate/policy, readOnly: true}
    {{- with $values.extraVolumeMounts }}
    {{- toYaml . | nindent 4 }}
    {{- end }}
{{- end }}

{{- define "tollgate.sidecar.volumes" -}}
{{- $values := include "tollgate.sidecar.values" . | fromYaml -}}
- name: tollgate-policy
  configMap: {name: {{ quote $values.policyConfigMap }}}
{{- with $values.extraVolumes }}
{{ toYaml . }}
{{- end }}
{{- end }}

{{- define "tollgate.sidecar.values" -}}
{{- get .Values "tollgate-sidecar" | required "list tollgate-sidecar under dependencies, without an alias" | toYaml }}
{{- end }}
