apiVersion: v2
name: example-app
description: An app with Tollgate beside it
type: application
version: 0.1.0
dependencies:
  - name: tollgate-sidecar
    version: 0.1.0
    repository: file://../tollgate-sidecar
