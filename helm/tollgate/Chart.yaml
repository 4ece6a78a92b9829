apiVersion: v2
name: tollgate
description: Tollgate's admin server, its migrations, and the policy that its sidecars read
type: application
version: 0.1.0
kubeVersion: ">=1.29.0-0"
