version: 1

features:
  # Each call has an amount of its own, so the ledger shows which call a line is.
  units: { type: count, default: unlimited, pooled: true }
  # More is asked for than there is, to measure how far the limit gives way.
  seats: { type: count, default: 40 }

plans: { free: {} }
default_plan: free

actions:
  work: { open_to: signed_in, uses: [units] }
  sit: { open_to: signed_in, uses: [seats] }
