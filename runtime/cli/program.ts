import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command, CommanderError, InvalidArgumentError, Option } from "commander";
import { exitStatusByCode, MedallionError, toMedallionError } from "../errors.js";
import { packageRoot } from "../package-root.js";
import { type ExitStatus, type GlobalFlags, parsePort } from "./flags.js";

const SELECTION = "silver.trips, silver.*, group:NAME or tag:NAME; +x adds what is upstream, x+ what is downstream";

const NO_WORKER = "with Redis, leave every step to the workers";

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function wholeNumber(text: string): number {
  if (!/^[1-9]\d{0,5}$/.test(text)) throw new InvalidArgumentError("Give a whole number from 1 to 999999.");
  return Number(text);
}

function naturalNumber(text: string): number {
  if (!/^\d{1,15}$/.test(text)) throw new InvalidArgumentError("Give a whole number, 0 or more.");
  return Number(text);
}

function addParam(text: string, earlier: Record<string, string> = {}): Record<string, string> {
  const split = text.indexOf("=");
  if (split < 1) throw new InvalidArgumentError("Give it as name=value.");
  return { ...earlier, [text.slice(0, split)]: text.slice(split + 1) };
}

function withStatusFlags(command: Command): Command {
  return command
    .argument("[selection...]", SELECTION)
    .option("--param <name=value>", "set a parameter for this call; repeatable", addParam)
    .option("--observe", "on a branch, ask the sources about changes too")
    .option("--no-observe", "take the sources to be unchanged, without asking them");
}

function withRunFlags(command: Command): Command {
  return withStatusFlags(command)
    .option(
      "--refresh",
      "fetch the sources again (of a partitioned one, the newest partition, or every key of values())",
    )
    .option("--force", "rebuild the selection though it is current")
    .option("--from-scratch", "rebuild the selection, discarding its accumulated rows")
    .option("--accept-loss", "make a refused edit to the selection, keeping all the rows that can be kept")
    .option("--restart", "run bodies from the start, though they have checkpoints")
    .option("--no-worker", NO_WORKER)
    .option("--partitions <keys>", "only these, as 2023-01..2023-03,2023-05", (text, earlier: string[] = []) => [
      ...earlier,
      text,
    ]);
}

/** Each command's code is loaded only when it is called, which keeps `--help` quick. */
function createProgram(args: readonly string[], finish: (status: number) => void): Command {
  const { version } = JSON.parse(readFileSync(join(packageRoot(), "package.json"), "utf8")) as { version: string };
  const program = new Command("medallion")
    .description("Keeps bronze, silver and gold Delta tables up to date.")
    .option("--config <file>", "the project's config (default: ./medallion.config.ts)")
    .option("--lake <path>", "the lake, in place of the config's")
    .option("--branch <name>", "work on a branch, which reads main's tables and never writes to them")
    .option("--json", "print one JSON value")
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: () => {} })
    .exitOverride();
  // Commander would take restore's own --version for this one.
  if (!args.includes("restore")) program.version(version);
  const on = <Argument, Flags>(
    command: Command,
    load: () => Promise<(argument: Argument, flags: Flags) => ExitStatus>,
  ): void => {
    command.action(async () =>
      finish(await (await load())(command.processedArgs[0], command.optsWithGlobals() as Flags)),
    );
  };
  const command = (name: string, description: string): Command => program.command(name).description(description);

  on(
    withStatusFlags(command("status", "show each asset's state, and why")),
    async () => (await import("./status.js")).status,
  );
  on(
    withRunFlags(command("plan", "show what materialize would do, and why")),
    async () => (await import("./plan.js")).plan,
  );
  on(
    withRunFlags(command("materialize", "bring the selection, and what it needs, up to date")),
    async () => (await import("./materialize.js")).materialize,
  );
  on(
    command("query", "run read-only SQL over the lake")
      .argument("<sql>", "over bronze.*, silver.*, gold.*, quarantine.*, control.* and system.*")
      .addOption(new Option("--format <format>", "how to print the rows").choices(["table", "csv", "json"]))
      .option("--out <file>", "write to a file: JSON if its name ends in .json, or else CSV")
      .option("--as-of <time>", 'read every table as it was then: 2024-01-31, "2024-01-31 17:30" or "2h ago"'),
    async () => (await import("./query.js")).query,
  );
  on(
    command("history", "list an asset's versions, with the run and the reason for each")
      .argument("<asset>")
      .option("--limit <n>", "how many to list (default: 100)", wholeNumber),
    async () => (await import("./history.js")).history,
  );
  on(
    command("restore", "bring back an earlier version's rows and ledger, in a new commit")
      .argument("<asset>")
      .requiredOption("--version <n>", "one that history lists", naturalNumber),
    async () => (await import("./history.js")).restore,
  );
  on(
    command("diff", "compare two versions of an asset, or a branch with main")
      .argument("[asset]", "on a branch, by default all that it changed")
      .option("--from <version>", "by default the one before --to, or before the rows last changed", naturalNumber)
      .option("--to <version>", "by default the latest", naturalNumber)
      .option("--key <columns>", "as id,day; by default the merge key or a unique check's", (text, earlier?: string) =>
        earlier ? `${earlier},${text}` : text,
      )
      .option("--samples <n>", "how many rows to show of each kind (default: 5)", naturalNumber)
      .addOption(
        new Option("--format <format>", "markdown suits a pull request").choices(["text", "markdown", "json"]),
      ),
    async () => (await import("./diff.js")).diff,
  );
  on(
    command("check", "bind every query to the declared columns, without touching data").argument(
      "[selection...]",
      SELECTION,
    ),
    async () => (await import("./check.js")).check,
  );
  on(
    command("verify", "test what is current: its files, its checks, and its rows against its query")
      .argument("[selection...]", SELECTION)
      .option("--param <name=value>", "set a parameter for this call; repeatable", addParam),
    async () => (await import("./verify.js")).verify,
  );
  const upkeep = (name: string, description: string): Command =>
    command(name, description)
      .argument("[selection...]", `${SELECTION}; or system.*`)
      .option("--dry-run", "say what would be done, and change nothing");
  on(upkeep("optimize", "compact small files"), async () => (await import("./upkeep.js")).optimize);
  on(
    upkeep("vacuum", "remove old versions, runs and landing files, and orphaned files")
      .option("--retention <duration>", "how long a replaced version is kept (default: the config's, or 7d)")
      .option("--force", "allow a retention under 1h, which can take files from under a query"),
    async () => (await import("./upkeep.js")).vacuum,
  );
  on(
    command("lineage", "show where a column comes from, and what it feeds").argument(
      "<column>",
      "as silver.trips.total",
    ),
    async () => (await import("./lineage.js")).lineage,
  );
  const runs = command("runs", "list the latest runs, or show one with its logs");
  on(
    runs
      .argument("[id]")
      .option("--limit <n>", "how many to list", wholeNumber, 20)
      .option("--asset <key>", "only runs with a step of this asset")
      .option("--schedule <name>", "only this schedule's runs")
      .option("--status <list>", "any of queued, running, succeeded, failed and cancelled, with commas")
      .option("--since <time>", 'only runs that began then or later, as 2024-01-31 or "2h ago"')
      .option("--until <time>", "only runs that began before then; a date includes its whole day")
      .option("--before <id>", "only runs older than this one"),
    async () => (await import("./runs.js")).runs,
  );
  on(
    runs.command("cancel <id>").description("stop a run, in whichever process it is"),
    async () => (await import("./runs.js")).cancel,
  );
  on(
    runs
      .command("retry <id>")
      .description("run again only the steps that did not succeed")
      .option("--no-worker", NO_WORKER),
    async () => (await import("./materialize.js")).retry,
  );
  const branch = command("branch", "list, drop and promote branches");
  const branches = (): Promise<typeof import("./branch.js")> => import("./branch.js");
  on(
    branch.command("list", { isDefault: true }).description("list the branches, and what each has changed"),
    async () => (await branches()).list,
  );
  const drop = branch
    .command("drop <name>")
    .description("delete a branch")
    .argument("[assets...]", "give up only these tables, and keep the branch");
  on(
    drop,
    async () => async (name: string, flags: GlobalFlags) => (await branches()).drop(name, drop.args.slice(1), flags),
  );
  on(
    branch
      .command("promote <name>")
      .description("publish a branch's rows in main, without running any body")
      .option("--dry-run", "say what would be published, or what moved")
      .option("--param <name=value>", "a parameter that the branch was built with; repeatable", addParam),
    async () => (await branches()).promote,
  );
  const schedules = command("schedules", "list the schedules, which serve runs");
  on(schedules, async () => (await import("./schedules.js")).schedules);
  on(
    schedules.command("pause <name>").description("stop its ticks"),
    async () => (await import("./schedules.js")).pause,
  );
  on(
    schedules.command("resume <name>").description("let it tick again"),
    async () => (await import("./schedules.js")).resume,
  );
  on(
    command("worker", "build the steps of runs on Redis")
      .option("--concurrency <n>", "how many steps at once", wholeNumber)
      .option("--port <n>", "answer GET /healthz there; 0 takes any free one", parsePort)
      .option("--host <address>", "the address for that (default: 127.0.0.1)"),
    async () => (await import("./worker.js")).worker,
  );
  on(
    command("serve", "run the web UI, the API and the schedules")
      .option("--port <n>", "0 takes any free one (default: 4747)", parsePort)
      .option("--host <address>", "any but loopback needs MEDALLION_TOKENS (default: 127.0.0.1)")
      .option("--watch", "load the definitions again when a file is saved")
      .option("--observe-every <duration>", "how often to ask the sources about changes (default: 1m)")
      .option("--no-worker", "leave the steps to medallion worker processes"),
    async () => (await import("./serve.js")).serve,
  );
  on(
    command("infer", "print an asset that loads a file, or the columns of an asset's query")
      .argument("<file>", "a path, a glob or a URL; or an asset, as silver.orders")
      .option("--date-format <format>", "as DD/MM/YYYY, where the dates read both ways")
      .option("--decimal <mark>", "the decimal mark: . or , (or COLUMN=MARK, for each column)", repeated)
      .option("--nulls <text>", "a text that stands for null, as NA; repeat it for more", repeated)
      .option("--encoding <name>", "as windows-1251")
      .option("--delimiter <text>", "what separates the values")
      .option("--quote <mark>", "what is around a quoted value, or '' for nothing")
      .option("--escape <mark>", "what comes before a quote inside a value, as a backslash")
      .option("--header <line>", "the header's line, or none")
      .option("--footer <rows>", "how many rows at the end are not data")
      .option("--sheet <name>", "a workbook's sheet")
      .option("--records <key>", "where a JSON file has its records")
      .option("--member <glob>", "the file to take from a zip"),
    async () => (await import("./infer.js")).infer,
  );
  on(
    command("init", "start a new project").argument("[folder]", "by default this one"),
    async () => (await import("./init.js")).init,
  );
  return program;
}

async function report(thrown: unknown, json: boolean): ExitStatus {
  const { colour, printableLines, printJson } = await import("./terminal.js");
  const usage =
    thrown instanceof CommanderError &&
    (thrown.code === "commander.help" ? "Name a command." : thrown.message.replace(/^error: /, ""));
  const { code, message, asset, cause } = usage
    ? new MedallionError("USAGE", usage)
    : toMedallionError(thrown, "INTERNAL");
  if (json) printJson({ error: { code, message, asset } });
  process.stderr.write(`${colour.red("error")} [${code}] ${printableLines(message, "  ")}\n`);
  if (code === "INTERNAL" && cause instanceof Error) process.stderr.write(`${cause.stack}\n`);
  return exitStatusByCode[code] ?? 1;
}

/** Runs one command line, given without the program's own name. */
export async function runCli(args: readonly string[]): ExitStatus {
  let status = 0;
  const json = args.includes("--json");
  const { console: usual } = globalThis;
  // What a config or a body prints must not spoil output that a program reads.
  if (json || args.includes("query") || args.includes("diff")) globalThis.console = new usual.Console(process.stderr);
  try {
    const program = createProgram(args, (given) => {
      status = given;
    });
    await program.parseAsync(args, { from: "user" });
    return status;
  } catch (error) {
    return error instanceof CommanderError && error.exitCode === 0 ? 0 : await report(error, json);
  } finally {
    globalThis.console = usual;
  }
}
