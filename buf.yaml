version: v2
modules:
  - path: protos
    lint:
      use: [STANDARD, COMMENTS]
      # Google's API conventions return the resource, Empty or an Operation itself.
      except: [RPC_REQUEST_RESPONSE_UNIQUE, RPC_REQUEST_STANDARD_NAME, RPC_RESPONSE_STANDARD_NAME]
  # Google's protos, staged by `make protos`.
  - path: build/googleapis
    lint:
      ignore: [build/googleapis]
