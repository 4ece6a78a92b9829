version: v2
clean: true
plugins:
  - local: protoc-gen-ts_proto
    out: src/generated
    strategy: all
    opt:
      - importSuffix=.js
      - outputServices=generic-definitions
      - outputJsonMethods=false
      - outputPartialMethods=false
      - useMapType=true
      - useOptionals=messages
      - exportCommonSymbols=false
      - annotateFilesWithVersion=false
