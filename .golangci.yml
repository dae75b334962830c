version: "2"
run:
  tests: true
  timeout: 10m
linters:
  default: standard
  enable: [bodyclose, errorlint, gocritic, misspell, revive, unconvert]
  settings:
    misspell:
      mode: restricted
  exclusions:
    presets: [std-error-handling]
formatters:
  enable: [gofmt]
