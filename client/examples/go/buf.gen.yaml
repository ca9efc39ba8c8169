version: v2
clean: true
inputs:
  - directory: ../../../protos
plugins:
  - local: [go, tool, protoc-gen-go]
    out: v1
    opt: module=lanebook/v1
  - local: [go, tool, protoc-gen-go-grpc]
    out: v1
    opt: module=lanebook/v1
