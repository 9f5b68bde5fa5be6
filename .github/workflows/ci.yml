name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    # .ci/run installs Debian's Chromium, which Ubuntu offers only as a snap.
    container:
      image: debian:stable
      options: --init --shm-size 1g
    timeout-minutes: 90
    steps:
      - run: apt-get update && apt-get install -y git ca-certificates libsqlite3-0 libssl3 libffi8 libreadline8
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: |
            3.15
            3.14
      - uses: actions/setup-node@v6
        with:
          node-version: 26
      - run: git config --global --add safe.directory '*'
      - run: bash .ci/run
