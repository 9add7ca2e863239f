#!/usr/bin/env node
// Each running query holds one of libuv's threads, and file access needs some too. The pool is sized on first use,
// which loading a module as ESM already is: hence CommonJS here.
process.env.UV_THREADPOOL_SIZE ??= String(require("node:os").availableParallelism() * 2 + 12);
import("../dist/cli.js");
