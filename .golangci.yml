version: "2"
linters:
  default: standard
  enable: [copyloopvar, errorlint, gocritic, intrange, misspell, nilerr, revive, unconvert, unparam, usetesting, wastedassign]
  settings:
    errcheck:
      # Files that are written go through safefile, which checks Close.
      exclude-functions: ["(*os.File).Close", "(io.Closer).Close"]
    staticcheck:
      dot-import-whitelist: [github.com/nmlr-go/nmlr/internal/testkit, github.com/mmcloughlin/avo/build, github.com/mmcloughlin/avo/operand]
      # !(a < b) is not a >= b for NaN, so De Morgan's law (QF1001) does not help here.
      checks: [all, -QF1001]
    revive:
      enable-default-rules: true
      rules:
        - name: dot-imports
          arguments: [{allowed-packages: [github.com/nmlr-go/nmlr/internal/testkit, github.com/mmcloughlin/avo/build, github.com/mmcloughlin/avo/operand]}]
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/nmlr-go/nmlr]
issues:
  max-same-issues: 0
