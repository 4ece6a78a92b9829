{{- /*
Hooks run before the release's other objects are made or changed. So the job uses none of them, and a policy with errors
stops the upgrade before it reaches the ConfigMap that new pods start from.
*/}}
{{- if .Values.migration.enabled }}
{{- $name := printf "%s-migrate" (include "tollgate.name" .) }}
{{- if .Values.policy.files }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "tollgate.labels" . | nindent 4 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-weight: "-1"
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
data: {{- include "tollgate.policyData" . | nindent 2 }}
---
{{- end }}
apiVersion: batch/v1
kind: Job
metadata:
  name: {{ $name }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "tollgate.labels" . | nindent 4 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
    helm.sh/hook-weight: "0"
    helm.sh/hook-delete-policy: before-hook-creation,hook-succeeded
spec:
  backoffLimit: 2
  activeDeadlineSeconds: {{ int .Values.migration.deadlineSeconds }}
  template:
    metadata:
      {{- $labels := set (include "tollgate.instanceLabels" . | fromYaml) "app.kubernetes.io/component" "migration" }}
      labels: {{- merge $labels .Values.podLabels | toYaml | nindent 8 }}
      {{- with .Values.migration.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "tollgate.podSettings" . | nindent 6 }}
      restartPolicy: Never
      initContainers:
        - name: check
          {{- include "tollgate.containerSettings" . | nindent 10 }}
          args: [check, /etc/tollgate/policy]
          resources: {{- toYaml .Values.migration.resources | nindent 12 }}
      containers:
        - name: migrate
          {{- include "tollgate.containerSettings" . | nindent 10 }}
          args: [migrate]
          env: {{- include "tollgate.secretEnv" (pick .Values.secrets "databaseUrl") | trim | nindent 12 }}
          resources: {{- toYaml .Values.migration.resources | nindent 12 }}
      volumes:
        - name: policy
          configMap: {name: {{ .Values.policy.existingConfigMap | default $name | quote }}}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- end }}
