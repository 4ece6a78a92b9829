apiVersion: v2
name: tollgate-sidecar
description: Templates that add Tollgate to an app's pod, as a native sidecar
type: library
version: 0.1.0
