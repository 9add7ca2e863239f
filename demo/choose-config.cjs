// Plain CommonJS, since every `medallion` command of a clone runs this before anything else is loaded.
const { existsSync, realpathSync } = require("node:fs");
const { dirname, join } = require("node:path");
const { parseArgs } = require("node:util");

const clone = dirname(__dirname);
const DEMO_CONFIG = join(clone, "demo.config.ts");

/** @param {string} path A config or its folder, as `--config` takes them. */
function namesExamples(path) {
  return existsSync(path) && [clone, join(clone, "medallion.config.ts")].includes(realpathSync(path));
}

/**
 * Gives a command that is about the examples the demo's config, so that it finds the lake and the stand-ins of
 * `npm start`. The arguments of any other command come back as they are.
 * @param {string[]} args
 */
exports.withDemoConfig = (args) => {
  const { tokens } = parseArgs({ args, strict: false, tokens: true, options: { config: { type: "string" } } });
  const flag = tokens.filter((token) => token.kind === "option").findLast(({ name }) => name === "config");
  if (!flag) return namesExamples(".") ? [`--config=${DEMO_CONFIG}`, ...args] : args;
  if (flag.value === undefined || !namesExamples(flag.value)) return args;
  return args.toSpliced(flag.index, flag.inlineValue ? 1 : 2, `--config=${DEMO_CONFIG}`);
};
