version: v2
clean: true
# Only the types of the JSON forms are used, to check the page against the protos.
inputs:
  - directory: ../..
plugins:
  - local: node_modules/.bin/protoc-gen-es
    out: gen
    opt: [target=dts, json_types=true, import_extension=js]
