name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  all-backends:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.12"]
    env:
      # A backend that cannot run fails its tests, where it would otherwise skip them.
      WLBENCH_REQUIRE: stan,stanli,pymc,turing
    steps:
      - uses: actions/checkout@v6
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/cache@v5
        with:
          path: |
            ~/.cache/wlbench
            ~/.julia
          key: toolchains-${{ matrix.python }}-${{ hashFiles('requirements.txt', 'julia/**', 'stan/**') }}
      - run: make setup
        env:
          # Without a token, the runners' shared address is often over GitHub's rate limit.
          GITHUB_PAT: ${{ github.token }}
      # `make setup` succeeds if any backend is ready. This names the ones that are not.
      - run: .venv/bin/wlbench doctor "backend=$WLBENCH_REQUIRE"
      - run: make lint
      - run: make test
