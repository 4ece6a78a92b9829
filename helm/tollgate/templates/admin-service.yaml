{{- if .Values.admin.enabled }}
apiVersion: v1
kind: Service
metadata:
  name: {{ include "tollgate.name" . }}-admin
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "tollgate.labels" . | nindent 4 }}
  {{- with .Values.admin.serviceAnnotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  selector: {{- include "tollgate.adminSelector" . | nindent 4 }}
  ports:
    - {name: grpc, port: 7410, targetPort: grpc}
    - {name: http, port: 7411, targetPort: http}
{{- end }}
