{{- if eq (empty .Values.policy.files) (empty .Values.policy.existingConfigMap) }}
{{- fail "the chart needs one policy: set either policy.files or policy.existingConfigMap, and not both" }}
{{- end }}
{{- if .Values.policy.files }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "tollgate.policyConfigMap" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "tollgate.labels" . | nindent 4 }}
data: {{- include "tollgate.policyData" . | nindent 2 }}
{{- end }}
