// npm run bench -- [CASE...] [--rounds N] [--large] [--only CONTENDER,...] [--data DIR] [--scale FRACTION] [--build DIR]
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { cpus, loadavg, tmpdir, totalmem } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { tableLines } from "../../runtime/cli/terminal.js";
import { bronze, open } from "../../runtime/index.js";
import { CASES, type Case, type Entry } from "./cases.js";
import { removeDatabases } from "./databases.js";
import { Launcher, type Sample } from "./launch.js";
import { median } from "./median.js";
import { reportOf } from "./refresh/report.js";
import { STORIES } from "./refresh/stories.js";

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: "string", default: "5" },
    large: { type: "boolean" },
    only: { type: "string" },
    data: { type: "string" },
    scale: { type: "string", default: "1" },
    build: { type: "string" },
  },
});
const names = [...CASES, ...STORIES].map(({ name }) => name);
const unknown = positionals.find((name) => !names.includes(name));
if (unknown) throw new Error(`There is no case "${unknown}". There are: ${names.join(", ")}.`);

const isChosen = ({ name, large }: Pick<Case, "name" | "large">): boolean =>
  positionals.length > 0 ? positionals.includes(name) : values.large || !large;

/** Stands for a table's rows, whatever their order and whoever wrote them. */
async function digestOf(table: string): Promise<string> {
  const lake = await open({ lake: table, assets: [bronze("result", { external: table })] });
  try {
    // Writers choose different widths for one decimal.
    const names = (await lake.query("describe bronze.result"))
      .map(
        ({ column_name: name, column_type: type }) =>
          `"${name}"${/^DECIMAL/.test(`${type}`) ? "::decimal(38, 10)" : ""}`,
      )
      .sort();
    return JSON.stringify(await lake.query(`select count(*), sum(hash(${names.join(", ")})) from bronze.result`));
  } finally {
    await lake.close();
  }
}

async function measure(launcher: Launcher, chosen: Case, folder: string): Promise<Map<Entry, Sample[]>> {
  const { workload, prepared, compared, input: makeInput } = chosen;
  const entries = chosen.entries
    .filter(({ contender }) => values.only?.split(",").includes(contender) ?? true)
    .map((entry) => ({ ...entry, size: Math.ceil(entry.size * Number(values.scale)) }));
  const samples = new Map(entries.map((entry) => [entry, [] as Sample[]]));
  const digests = new Map<string, string>();
  const lake = join(folder, "lake");
  // A round runs every contender once, so that a slow minute of the machine falls on them all.
  for (let round = 0; round < Number(values.rounds); round++) {
    for (const [index, entry] of entries.entries()) {
      const { contender, size, rounds = Infinity } = entry;
      if (round >= rounds) continue;
      const start = join(folder, `start-${index}`);
      const input = makeInput ? await makeInput(size, values.data) : start;
      if (input === undefined) return new Map();
      if (round === 0 && prepared)
        await launcher.run(contender, { workload, size, input, lake: start, phase: "prepare" });
      if (round === 0 && contender === "examples") await launcher.buildExamples(start);
      const onlyReads = contender === "status" || workload === "commits";
      rmSync(lake, { recursive: true, force: true });
      if (prepared && !onlyReads) cpSync(start, lake, { recursive: true });
      samples
        .get(entry)
        ?.push(
          await launcher.run(contender, { workload, size, input, lake: onlyReads ? start : lake, phase: "measure" }),
        );

      for (const table of round === 0 ? (compared?.(size) ?? []) : []) {
        const digest = await digestOf(join(lake, table));
        if ((digests.get(`${table}${size}`) ?? digest) !== digest)
          throw new Error(`${contender} gave other rows in ${table}.`);
        digests.set(`${table}${size}`, digest);
      }
    }
  }
  return samples;
}

const launcher = await Launcher.create(values.build);
console.log(
  `${cpus().length} x ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}. Medians, in seconds.`,
);
try {
  for (const chosen of CASES.filter(isChosen)) {
    const folder = mkdtempSync(join(tmpdir(), "medallion-bench-"));
    const samples = await measure(launcher, chosen, folder).finally(async () => {
      await removeDatabases();
      rmSync(folder, { recursive: true, force: true });
    });
    const hasSizes = [...samples.values()].flat().some(({ logKb }) => logKb !== undefined);
    const rows = [...samples].map(([{ contender, size }, all]) => [
      contender,
      size.toLocaleString("en-US"),
      ...(["workMs", "cpuMs", "startUpMs"] as const).map((kind) =>
        median(
          all.map((sample) => sample[kind]),
          3,
          1000,
        ),
      ),
      median(
        all.map(({ peakMb }) => peakMb),
        0,
      ),
      String(all.length),
      ...(hasSizes
        ? (["logKb", "dataKb"] as const).map((kind) =>
            median(
              all.map((sample) => sample[kind]),
              0,
            ),
          )
        : []),
    ]);
    const title = `${chosen.name} (load ${loadavg()[0]?.toFixed(1)})`.padEnd(30);
    const columns = [
      title,
      "SIZE",
      "WORK",
      "CPU",
      "START-UP",
      "PEAK MB",
      "ROUNDS",
      ...(hasSizes ? ["LOG KB", "DATA KB"] : []),
    ].map((each) => ({
      title: each,
      alignRight: each !== title,
    }));
    console.log(
      `\n${rows.length > 0 ? tableLines(columns, rows, true).join("\n") : `${chosen.name} was not run: it has no contender, lacks its database server, or needs --data with the taxi files.`}`,
    );
  }
  const options = {
    rounds: Number(values.rounds),
    scale: Number(values.scale),
    only: values.only?.split(","),
    build: values.build,
  };
  for (const story of STORIES.filter(isChosen)) console.log(`\n${await reportOf(story, options)}`);
} finally {
  await launcher.close();
}
