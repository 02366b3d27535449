version: "2"

linters:
  enable:
    - bodyclose
    - copyloopvar
    - depguard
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
    # Imports point down: cli, snapshot and rdbtest, jobs, aof, rdb, codec, support.
    depguard:
      rules:
        product:
          files: ["**/*.go", "!**/internal/testing/**", "!**/bench/**", "!$test"]
          deny:
            - pkg: github.com/rdbzl/rdbzl/internal/testing
        library:
          files: ["**/*.go", "!**/internal/cli/**", "!**/internal/testing/**", "!**/cmd/**", "!**/bench/**", "!**/release/**", "!$test"]
          deny:
            - pkg: github.com/rdbzl/rdbzl/internal/cli
            - pkg: github.com/spf13
            - pkg: github.com/parquet-go
            - pkg: github.com/redis
            - pkg: github.com/valkey-io
            - pkg: html/template
            - pkg: net$
            - pkg: net/http
        below-the-public-packages:
          files: ["**/internal/jobs/**", "**/internal/aof/**", "**/internal/rdb/**", "**/internal/codec/**", "**/internal/support/**", "**/format/*", "**/ziplist/*", "**/listpack/*", "!$test"]
          deny:
            - pkg: github.com/rdbzl/rdbzl/snapshot
            - pkg: github.com/rdbzl/rdbzl/rdbtest
            - pkg: github.com/rdbzl/rdbzl/reader
            - pkg: github.com/rdbzl/rdbzl/writer
        below-jobs:
          files: ["**/internal/aof/**", "**/internal/rdb/**", "**/internal/codec/**", "**/internal/support/**", "**/format/*", "**/ziplist/*", "**/listpack/*", "!$test"]
          deny:
            - pkg: github.com/rdbzl/rdbzl/internal/jobs
        below-aof:
          files: ["**/internal/rdb/**", "**/internal/codec/**", "**/internal/support/**", "**/format/*", "**/ziplist/*", "**/listpack/*", "!$test"]
          deny:
            - pkg: github.com/rdbzl/rdbzl/internal/aof
        below-rdb:
          files: ["**/internal/codec/**", "**/internal/support/**", "**/format/*", "**/ziplist/*", "**/listpack/*", "!$test"]
          deny:
            - pkg: github.com/rdbzl/rdbzl/internal/rdb
        below-codec:
          files: ["**/internal/support/**", "!$test"]
          deny:
            - pkg: github.com/rdbzl/rdbzl/internal/codec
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
        linters: [unparam] # a helper names what it builds, even if all cases agree
      - path: _test\.go
        text: "G404|G702|dot-imports" # tests want seeded numbers and programs named by variables; byte layouts read better unqualified

formatters:
  enable:
    - gofmt
