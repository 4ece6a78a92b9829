{{- /* It selects no app's pod: that would cut off whatever else reaches the app. */}}
{{- if and .Values.admin.enabled .Values.networkPolicy.enabled }}
{{- /* A rule with no peers would admit everyone, so such a rule is left out. */}}
{{- $rules := list }}
{{- with .Values.networkPolicy.apiFrom }}
{{- $rules = append $rules (dict "from" . "ports" (list (dict "port" 7410) (dict "port" 7411))) }}
{{- end }}
{{- with .Values.networkPolicy.metricsFrom }}
{{- $rules = append $rules (dict "from" . "ports" (list (dict "port" 7412))) }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: {{ include "tollgate.name" . }}-admin
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "tollgate.labels" . | nindent 4 }}
spec:
  podSelector:
    matchLabels: {{- include "tollgate.adminSelector" . | nindent 6 }}
  policyTypes: [Ingress]
  ingress: {{- toYaml $rules | nindent 4 }}
{{- end }}
