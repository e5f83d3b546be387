# Builds and tests the wheels for Linux, Windows and macOS. This workflow has not been run.
# pyproject.toml says which wheels are built, and how each is tested.
name: Wheels

on:
  workflow_dispatch:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  wheels:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, ubuntu-24.04-arm, windows-latest, macos-15-intel, macos-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - run: python -m pip install "cibuildwheel~=3.2"
      - run: python -m cibuildwheel --output-dir wheels
      - uses: actions/upload-artifact@v4
        with:
          name: wheels-${{ matrix.os }}
          path: wheels/*.whl

  # A user without a compiler installs the source distribution, and Zig compiles its kernels.
  source:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install build
      - run: python -m build --sdist
      - run: python -m pip install --verbose dist/*.tar.gz 2>&1 | tee install.log
        env:
          CC: no-such-compiler
          DISTUTILS_USE_SDK: "1" # setuptools then looks for Microsoft's compiler only on the PATH
      - run: grep "Successfully installed ziglang" install.log
      - run: garch --version | grep "kernels compiled"
      - run: garch ccc examples/ecb_returns.dta usd gbp | grep "Log likelihood = -3181.128"
      - if: runner.os == 'Linux'
        uses: actions/upload-artifact@v4
        with:
          name: source
          path: dist/*.tar.gz
