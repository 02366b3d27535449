version: "2"

linters:
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - gocognit
    - gocritic
    - gosec
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
    - usetesting
    - wastedassign
  settings:
    gocognit:
      min-complexity: 30
    gosec:
      excludes:
        - G115 # codecs narrow integers on purpose, after range checks
        - G204 # tests and the benchmark run the programs that they are told to
        - G304 # opening the files that users name is the job
    nolintlint:
      require-explanation: true
      require-specific: true
    staticcheck:
      dot-import-whitelist:
        - github.com/rdbzl/rdbzl/internal/testing/rdbbytes
  exclusions:
    presets:
      - std-error-handling
    rules:
      - linters: [errorlint]
        source: "[=!]= io\\.(EOF|ErrUnexpectedEOF)" # readers return these bare, and a wrapped one is no clean end
      - path: _test\.go
        text: "G404|G702|dot-imports" # tests want seeded numbers and programs named by variables; byte layouts read better unqualified

formatters:
  enable:
    - gofmt
