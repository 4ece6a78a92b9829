{{- if .Values.podMonitor.enabled }}
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: {{ include "tollgate.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- merge (include "tollgate.labels" . | fromYaml) .Values.podMonitor.labels | toYaml | nindent 4 }}
spec:
  # Every pod in the namespace that has a port of this name, so that an app's pod needs no label.
  selector: {}
  podMetricsEndpoints:
    - port: tollgate-probes
      path: /metrics
      interval: {{ .Values.podMonitor.intervalSeconds }}s
{{- end }}
