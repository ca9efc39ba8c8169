version: v2
clean: true
# The whole workspace: the runtime has no stubs of its own for Google's Operations or error details.
inputs:
  - directory: ../../..
plugins:
  - local: node_modules/.bin/protoc-gen-es
    out: gen
    opt: [target=ts, import_extension=js]
