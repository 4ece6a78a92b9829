version: 1
default_plan: free
features:
  ai: { type: count }
  export: { type: boolean }
plans:
  free: { limits: { ai: 10 } }
  pro: { limits: { ai: 100, export: true } }
actions:
  ask: { open_to: signed_in, uses: [ai] }
  export: { open_to: signed_in, uses: [export] }
rollout:
  features: { ai: log }
