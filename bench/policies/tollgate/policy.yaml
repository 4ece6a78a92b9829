version: 1

actions:
  document.read: {}
  document.edit: {}
  document.export: { uses: [exports] }
  document.delete: {}

roles:
  viewer: { grants: [document.read] }
  editor: { grants: [document.read, document.edit, document.export] }
  admin: { grants: [document.*] }

rules:
  - name: own-documents-only
    actions: [document.edit, document.export]
    allow_if: resource.attrs.owner == principal.id
  - name: locked-documents-stay
    actions: [document.edit, document.export, document.delete]
    deny_if: resource.attrs.locked

features:
  exports: { type: count, reset: monthly }

# A real limit, so that it is checked, and one that no run reaches.
plans:
  pro: { limits: { exports: 1000000000 } }
default_plan: pro
