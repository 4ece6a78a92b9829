version: 1

features:
  summaries: { type: count, reset: monthly }

plans:
  free: { limits: { summaries: 2 } }
default_plan: free

actions:
  notes.summarise: { uses: [summaries] }

roles:
  editor: { grants: [notes.*] }
