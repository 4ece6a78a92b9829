version: v2
modules:
  - path: proto
lint:
  use: [STANDARD]
  # A method that changes a record answers with that record.
  except: [RPC_REQUEST_RESPONSE_UNIQUE, RPC_RESPONSE_STANDARD_NAME]
breaking:
  use: [FILE]
