import { once } from "node:events";
import { basename, dirname, extname } from "node:path";
import { Storage } from "../delta/storage.js";
import { MedallionError } from "../errors.js";
import { cellText, csvText, isNumeric } from "../operations/csv.js";
import { type QueryResult, runQuery, toJsonValue } from "../operations/query.js";
import type { ExitStatus, QueryFlags } from "./flags.js";
import { withWorkspace } from "./open-workspace.js";
import { colour, counted, isTerminal, printable, printJson, tableLines, truncate } from "./terminal.js";

const MOST_ROWS_ON_A_TERMINAL = 1000;
const WIDEST_CELL = 60;

async function* jsonText({ batches }: QueryResult): AsyncGenerator<string> {
  let before = "[";
  for await (const batch of batches) {
    yield before + batch.map((row) => JSON.stringify(toJsonValue(row))).join(",\n");
    before = ",\n";
  }
  yield before === "[" ? "[]\n" : "]\n";
}

async function* plainText({ columns, batches }: QueryResult): AsyncGenerator<string> {
  yield `${columns.map(({ name }) => printable(name)).join("\t")}\n`;
  for await (const batch of batches) {
    yield batch
      .map(
        (row) =>
          `${columns.map(({ name }) => (row[name] === null ? "NULL" : printable(cellText(row[name])))).join("\t")}\n`,
      )
      .join("");
  }
}

async function* alignedText({ columns, batches }: QueryResult): AsyncGenerator<string> {
  const rows: string[][] = [];
  const cell = (value: unknown): string =>
    value === null ? colour.dim("NULL") : truncate(printable(cellText(value)), WIDEST_CELL);
  for await (const batch of batches) {
    rows.push(...batch.map((row) => columns.map(({ name }) => cell(row[name]))));
    if (rows.length > MOST_ROWS_ON_A_TERMINAL) break;
  }
  const titles = columns.map((column) => ({ title: printable(column.name), alignRight: isNumeric(column) }));
  const footer =
    rows.length > MOST_ROWS_ON_A_TERMINAL
      ? `The first ${MOST_ROWS_ON_A_TERMINAL} rows. For all, pipe this or use --out.`
      : counted(rows.length, "row");
  yield `${[...tableLines(titles, rows.slice(0, MOST_ROWS_ON_A_TERMINAL)), colour.dim(footer)].join("\n")}\n`;
}

function formatOf({ format, json, out }: QueryFlags): NonNullable<QueryFlags["format"]> {
  if (json && format && format !== "json" && out === undefined) {
    throw new MedallionError("USAGE", `--json and --format ${format} contradict each other. Give one, or add --out.`);
  }
  if (out !== undefined) return format ?? (extname(out).toLowerCase() === ".json" ? "json" : "csv");
  return format ?? (json ? "json" : "table");
}

async function* asBytes(pieces: AsyncIterable<string>): AsyncGenerator<Uint8Array> {
  for await (const piece of pieces) yield Buffer.from(piece);
}

export function query(sql: string, flags: QueryFlags): ExitStatus {
  const { out, json } = flags;
  const table = out === undefined && isTerminal(process.stdout) ? alignedText : plainText;
  const render = { json: jsonText, csv: csvText, table }[formatOf(flags)];
  return withWorkspace(flags, ({ project }) =>
    runQuery(project, sql, { asOf: flags.asOf }, async (result) => {
      if (out !== undefined) {
        // The file appears whole or not at all, so a failed query leaves an earlier one as it was.
        const folder = Storage.at(dirname(out), process.cwd());
        await folder.write(basename(out), asBytes(render(result)));
        if (json) printJson({ out: folder.pathOf(basename(out)) });
        return 0;
      }
      // With --json an error has to be the only output, so nothing is printed before the last row.
      const held: string[] = [];
      for await (const piece of render(result)) {
        if (json) held.push(piece);
        else if (!process.stdout.write(piece)) await once(process.stdout, "drain");
      }
      for (const piece of held) process.stdout.write(piece);
      return 0;
    }),
  );
}
