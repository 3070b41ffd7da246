version: "2"
linters:
  default: standard
  enable:
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - misspell
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    # Imports run down the floors. Each rule lists what a floor may import of this module.
    depguard:
      rules:
        # The command wires the floors together, and reaches data through bucket.
        command:
          list-mode: lax
          files: ["**/cmd/**", "!$test"]
          deny:
            - pkg: github.com/cubby/cubby/
              desc: see the floors in docs/architecture.md
          allow:
            - github.com/cubby/cubby/api
            - github.com/cubby/cubby/bucket
            - github.com/cubby/cubby/client
            - github.com/cubby/cubby/cmd/
            - github.com/cubby/cubby/internal/content/
            - github.com/cubby/cubby/internal/web/
            - github.com/cubby/cubby/internal/storage/record
            - github.com/cubby/cubby/tenant
            - github.com/cubby/cubby/webhook
        # HTTP in, one call to the store, HTTP out.
        http:
          list-mode: lax
          files: ["**/api/*.go", "**/api/*/*.go", "!$test"]
          deny:
            - pkg: github.com/cubby/cubby/
              desc: see the floors in docs/architecture.md
          allow:
            - github.com/cubby/cubby/api
            - github.com/cubby/cubby/bucket
            - github.com/cubby/cubby/internal/content/
            - github.com/cubby/cubby/internal/web/
            - github.com/cubby/cubby/tenant
        # What the HTTP layers share.
        web:
          list-mode: lax
          files: ["**/internal/web/**", "**/webhook/*.go", "!$test"]
          deny:
            - pkg: github.com/cubby/cubby/
              desc: see the floors in docs/architecture.md
          allow:
            - github.com/cubby/cubby/bucket
            - github.com/cubby/cubby/internal/content/
            - github.com/cubby/cubby/internal/web/
            - github.com/cubby/cubby/tenant
        # Only the two files that open a back end may name one.
        bucket:
          list-mode: lax
          files: ["**/bucket/*.go", "!**/bucket/backend.go", "!**/bucket/options.go", "!$test"]
          deny:
            - pkg: github.com/cubby/cubby/
              desc: see the floors in docs/architecture.md
          allow:
            - github.com/cubby/cubby/internal/commit
            - github.com/cubby/cubby/internal/content/
            - github.com/cubby/cubby/internal/maintain
            - github.com/cubby/cubby/internal/storage$
            - github.com/cubby/cubby/internal/storage/background
            - github.com/cubby/cubby/internal/storage/catalog
            - github.com/cubby/cubby/internal/storage/fail
            - github.com/cubby/cubby/internal/storage/fair
            - github.com/cubby/cubby/internal/storage/ownership
            - github.com/cubby/cubby/internal/storage/record
            - github.com/cubby/cubby/internal/storage/spool
            - github.com/cubby/cubby/internal/storage/walk
            - github.com/cubby/cubby/lookup
            - github.com/cubby/cubby/tenant
        # They choose it, and pass its options on.
        backend:
          list-mode: lax
          files: ["**/bucket/backend.go", "**/bucket/options.go", "!$test"]
          deny:
            - pkg: github.com/cubby/cubby/
              desc: see the floors in docs/architecture.md
          allow:
            - github.com/cubby/cubby/internal/content/
            - github.com/cubby/cubby/internal/storage
            - github.com/cubby/cubby/tenant
        # Work on a whole store goes through the pipeline.
        maintain:
          list-mode: lax
          files: ["**/internal/maintain/**", "!$test"]
          deny:
            - pkg: github.com/cubby/cubby/
              desc: see the floors in docs/architecture.md
          allow:
            - github.com/cubby/cubby/internal/commit
            - github.com/cubby/cubby/internal/content/
            - github.com/cubby/cubby/internal/maintain
            - github.com/cubby/cubby/internal/storage$
            - github.com/cubby/cubby/internal/storage/background
            - github.com/cubby/cubby/internal/storage/catalog
            - github.com/cubby/cubby/internal/storage/fail
            - github.com/cubby/cubby/internal/storage/fair
            - github.com/cubby/cubby/internal/storage/record
            - github.com/cubby/cubby/internal/storage/spool
            - github.com/cubby/cubby/internal/storage/walk
            - github.com/cubby/cubby/internal/storage/disk
            - github.com/cubby/cubby/internal/storage/ownership
            - github.com/cubby/cubby/lookup
            - github.com/cubby/cubby/tenant
        # The pipeline knows the contract, and no back end.
        commit:
          list-mode: lax
          files: ["**/internal/commit/**", "!$test"]
          deny:
            - pkg: github.com/cubby/cubby/
              desc: see the floors in docs/architecture.md
          allow:
            - github.com/cubby/cubby/internal/commit
            - github.com/cubby/cubby/internal/content/
            - github.com/cubby/cubby/internal/storage$
            - github.com/cubby/cubby/internal/storage/background
            - github.com/cubby/cubby/internal/storage/catalog
            - github.com/cubby/cubby/internal/storage/fail
            - github.com/cubby/cubby/internal/storage/fair
            - github.com/cubby/cubby/internal/storage/record
            - github.com/cubby/cubby/internal/storage/spool
            - github.com/cubby/cubby/internal/storage/walk
            - github.com/cubby/cubby/tenant
        # Storage decides nothing about files.
        storage:
          list-mode: lax
          files: ["**/internal/storage/**", "!$test"]
          deny:
            - pkg: github.com/cubby/cubby/
              desc: see the floors in docs/architecture.md
          allow:
            - github.com/cubby/cubby/internal/content/
            - github.com/cubby/cubby/internal/storage
            - github.com/cubby/cubby/lockmgr
            - github.com/cubby/cubby/lookup
            - github.com/cubby/cubby/tenant
        # What bytes are does not depend on where they are kept.
        content:
          list-mode: lax
          files: ["**/internal/content/**", "!$test"]
          deny:
            - pkg: github.com/cubby/cubby/
              desc: see the floors in docs/architecture.md
          allow:
            - github.com/cubby/cubby/internal/content/
        # These can be imported without the server.
        leaves:
          list-mode: lax
          files: ["**/client/*.go", "**/lockmgr/*.go", "**/lookup/*.go", "**/tenant/*.go", "!$test"]
          deny:
            - pkg: github.com/cubby/cubby/
              desc: see the floors in docs/architecture.md
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
run:
  allow-parallel-runners: true
