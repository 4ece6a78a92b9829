apiVersion: api.cerbos.dev/v1
resourcePolicy:
  resource: document
  version: default
  rules:
    - actions: [read]
      roles: [viewer, editor, admin]
      effect: EFFECT_ALLOW
    - actions: [delete]
      roles: [admin]
      effect: EFFECT_ALLOW
    - name: own-documents-only
      actions: [edit, export]
      roles: [editor, admin]
      effect: EFFECT_ALLOW
      condition:
        match:
          expr: request.resource.attr.owner == request.principal.id
    - name: locked-documents-stay
      actions: [edit, export, delete]
      roles: [viewer, editor, admin]
      effect: EFFECT_DENY
      condition:
        match:
          expr: request.resource.attr.locked
