# NOT YET RUN. This workflow has only been linted, and the addon has never been compiled for macOS, Windows or ARM.
# A tag such as v0.1.0 drafts a release with one tarball for every platform. Started by hand, it stops short of the draft.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  addon:
    strategy:
      fail-fast: false
      matrix:
        # An addon needs at least the glibc that it was built with, hence the older Ubuntu.
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15, macos-15-intel, windows-2025]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 90
    steps:
      - name: Keep line endings, since an addon is named by the hash of its sources
        run: git config --global core.autocrlf false
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - name: Install Rust
        run: |
          version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' runtime/delta/native/Cargo.toml)
          rustup toolchain install "$version" --profile minimal
          rustup default "$version"
      - run: npm pack
        env:
          XDG_CACHE_HOME: ${{ runner.temp }}
      - uses: actions/upload-artifact@v4
        with:
          name: addon-${{ matrix.os }}
          path: ${{ runner.temp }}/medallion/addons
          if-no-files-found: error

  pack:
    needs: addon
    runs-on: ubuntu-22.04
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-node@v5
        with:
          node-version: 24
      - name: Check that the tag is the package's version
        if: github.ref_type == 'tag'
        run: test "$GITHUB_REF_NAME" = "v$(node --print 'require("./package.json").version')"
      # Packing takes every platform's addon from the cache, and so compiles nothing.
      - uses: actions/download-artifact@v5
        with:
          pattern: addon-*
          merge-multiple: true
          path: ${{ runner.temp }}/medallion/addons
      - run: npm pack
        env:
          XDG_CACHE_HOME: ${{ runner.temp }}
      - uses: actions/upload-artifact@v4
        with:
          name: package
          path: medallion-*.tgz
          if-no-files-found: error

  try:
    needs: pack
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-22.04, ubuntu-22.04-arm, macos-15, macos-15-intel, windows-2025]
        node: [20, 24]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 15
    steps:
      - uses: actions/setup-node@v5
        with:
          node-version: ${{ matrix.node }}
      - uses: actions/download-artifact@v5
        with:
          name: package
      - name: Build a new project
        run: |
          npm install --prefix . ./medallion-*.tgz
          npx --no-install medallion init
          npx --no-install medallion materialize
          npx --no-install medallion query "from gold.revenue_by_customer" --format csv | grep north,2,134.25

  draft:
    if: github.ref_type == 'tag'
    needs: try
    runs-on: ubuntu-22.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          name: package
      - run: gh release create "$GITHUB_REF_NAME" medallion-*.tgz --draft --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
