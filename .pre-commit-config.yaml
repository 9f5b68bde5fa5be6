# The linters of `make lint`, in the versions of the lock files. Install the hooks with `make hooks`.
exclude: /(vendor|runtime)/
repos:
  - repo: local
    hooks:
      - { id: ruff-check, name: ruff check, entry: .venv/bin/ruff check --fix, language: system, types: [python] }
      - { id: ruff-format, name: ruff format, entry: .venv/bin/ruff format, language: system, types: [python] }
      - { id: mypy, name: mypy, entry: .venv/bin/mypy, language: system, types: [python], pass_filenames: false }
      - id: import-linter
        name: import-linter
        entry: .venv/bin/lint-imports
        language: system
        types: [python]
        pass_filenames: false
      - { id: eslint, name: ESLint, entry: npx eslint, language: system, types: [javascript] }
      - { id: prettier, name: Prettier, entry: npx prettier --write, language: system, types: [javascript] }
      - { id: tsc, name: tsc, entry: npx tsc, language: system, types: [javascript], pass_filenames: false }
