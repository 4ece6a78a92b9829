{{/* Short enough to leave room for every suffix. */}}
{{- define "tollgate.name" -}}
{{- $name := ternary .Release.Name (printf "%s-tollgate" .Release.Name) (contains "tollgate" .Release.Name) -}}
{{- $name | replace "." "-" | trunc 55 | trimSuffix "-" -}}
{{- end }}

{{- define "tollgate.instanceLabels" -}}
app.kubernetes.io/name: tollgate
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "tollgate.labels" -}}
{{ include "tollgate.instanceLabels" . }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{- define "tollgate.adminSelector" -}}
{{ include "tollgate.instanceLabels" . }}
app.kubernetes.io/component: admin
{{- end }}

{{- define "tollgate.policyConfigMap" -}}
{{ .Values.policy.existingConfigMap | default (printf "%s-policy" (include "tollgate.name" .)) }}
{{- end }}

{{/* What the admin server's pod and the job's have in common. */}}
{{- define "tollgate.podSettings" -}}
automountServiceAccountToken: false
# A Service named tollgate-* would add TOLLGATE_* variables, which is where flags are read from.
enableServiceLinks: false
{{- range $key := list "serviceAccountName" "imagePullSecrets" "nodeSelector" "tolerations" "affinity" }}
{{- if get $.Values $key }}
{{ pick $.Values $key | toYaml }}
{{- end }}
{{- end }}
{{- end }}

{{- define "tollgate.containerSettings" -}}
image: {{ printf "%s:%s" .Values.image.repository .Values.image.tag | quote }}
imagePullPolicy: {{ .Values.image.pullPolicy }}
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
  - {name: policy, mountPath: /etc/tollgate/policy, readOnly: true}
  {{- with .Values.extraVolumeMounts }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- end }}

{{/* Takes `secrets` or a part of it. databaseUrl becomes TOLLGATE_DATABASE_URL. */}}
{{- define "tollgate.secretEnv" -}}
{{- range $name, $reference := . }}
- name: TOLLGATE_{{ snakecase $name | upper }}
  valueFrom:
    secretKeyRef: {{ toJson $reference }}
{{- end }}
{{- end }}

{{/* Quoted, because a block of YAML can gain or lose its last newlines, and the policy's revision would differ. */}}
{{- define "tollgate.policyData" -}}
{{- $lines := list }}
{{- range $name, $text := .Values.policy.files }}
{{- $lines = append $lines (printf "%q: %q" $name $text) }}
{{- end }}
{{- join "\n" $lines }}
{{- end }}
