{{- if .Values.admin.enabled }}
{{- $admin := .Values.admin }}
{{- /* A wildcard and not the pod's IP, since "kubectl port-forward" dials loopback. */}}
{{- $host := ternary "[::]" $admin.listenHost (eq $admin.listenHost "::") }}
{{- $unrouteSeconds := 5 }}
{{- $closeStoresSeconds := 15 }}
apiVersion: apps/v1
kind: Deployment
metadata:
  name: {{ include "tollgate.name" . }}-admin
  namespace: {{ .Release.Namespace | quote }}
  labels: {{- include "tollgate.labels" . | nindent 4 }}
spec:
  replicas: {{ $admin.replicas }}
  selector:
    matchLabels: {{- include "tollgate.adminSelector" . | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "tollgate.adminSelector" . | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      {{- with $admin.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "tollgate.podSettings" . | nindent 6 }}
      terminationGracePeriodSeconds: {{ add $unrouteSeconds $admin.shutdownTimeoutSeconds $closeStoresSeconds }}
      containers:
        - name: tollgate
          {{- include "tollgate.containerSettings" . | nindent 10 }}
          args:
            - serve
            - --admin
            - --no-migrate
            - --policies=/etc/tollgate/policy
            - --grpc={{ $host }}:7410
            - --http={{ $host }}:7411
            - --probes={{ $host }}:7412
            - --shutdown-timeout={{ mul $admin.shutdownTimeoutSeconds 1000 }}
            {{- with $admin.extraArgs }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          env:
            {{- include "tollgate.secretEnv" .Values.secrets | trim | nindent 12 }}
            {{- with $admin.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - {name: grpc, containerPort: 7410}
            - {name: http, containerPort: 7411}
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
          {{- if semverCompare ">=1.30.0-0" .Capabilities.KubeVersion.Version }}
          # Tollgate stops listening at SIGTERM, so the Service must stop sending first.
          lifecycle:
            preStop:
              sleep: {seconds: {{ $unrouteSeconds }}}
          {{- end }}
          resources: {{- toYaml $admin.resources | nindent 12 }}
      volumes:
        - name: policy
          configMap: {name: {{ include "tollgate.policyConfigMap" . | quote }}}
        {{- with .Values.extraVolumes }}
        {{- toYaml . | nindent 8 }}
        {{- end }}
{{- end }}
