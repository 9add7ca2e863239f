#!/usr/bin/env node
// Each running query holds one of libuv's threads, and file access needs some too. The pool is sized on first use,
// which loading a module as ESM already is: hence CommonJS here.
process.env.UV_THREADPOOL_SIZE ??= String(require("node:os").availableParallelism() * 2 + 12);
const { existsSync } = require("node:fs");

// Only a clone has the demo. The package leaves it out.
const demo = `${__dirname}/../demo/choose-config.cjs`;
if (existsSync(demo)) process.argv.push(...require(demo).withDemoConfig(process.argv.splice(2)));

if (existsSync(`${__dirname}/../dist/cli.js`)) import("../dist/cli.js");
else {
  console.error(
    'Medallion is not built. In a clone, run "npm run setup". From git, install it again and let npm run its scripts.',
  );
  process.exitCode = 1;
}
