// A random table in a random dialect comes back whole from the declaration that `infer` prints, or is refused with the
// name of an option that then works. SEED and RUNS choose another batch.
import { join } from "node:path";
import fc from "fast-check";
import { bronze, files, open, t } from "medallion";
import { expect, test, vi } from "vitest";
import { infer } from "../../../runtime/cli/infer.js";
import { tempFolder } from "../../support/lake.js";
import { dialects, writers } from "./random/dialects.js";
import { rowsIn, tables } from "./random/tables.js";

const RUNS = Number(process.env.RUNS ?? 10);

/** Digits that are too many for a number may be kept as text. */
const TYPES = {
  number: /^(int|bigint|decimal|double)/,
  long: /^(bigint|decimal|string)/,
  date: /^date$/,
  timestamp: /^timestamp/,
  boolean: /^boolean$/,
  text: /^string$/,
};

/** The command runs in this process, since starting one takes longer than all the rest. */
async function inferred(path, flags) {
  const spies = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, "write").mockReturnValue(true));
  try {
    await infer(path, { ...flags, json: true });
    const [printed, warnings] = spies.map((spy) => spy.mock.calls.map(([text]) => text).join(""));
    return { ...JSON.parse(printed), warnings };
  } catch (error) {
    return { refusal: error.message };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}

async function loaded({ name, declaration }) {
  const body = declaration.replace(/^import .*/, "").replace(/export const \w+ =/, "return");
  const asset = new Function("bronze", "files", "t", body)(bronze, files, t);
  const lake = await open({ assets: [asset], lake: tempFolder() });
  try {
    const [{ error }] = (await lake.materialize()).steps;
    if (error) return { refusal: error.message };
    return { rows: (await lake.query(`select columns(*)::varchar from bronze.${name}`)).map(Object.values) };
  } finally {
    await lake.close();
  }
}

/** Does as a user would who knows the file: adds the option that each refusal names, until it loads. */
async function followingAdvice(path, trueFlags, flags = {}) {
  const printed = await inferred(path, flags);
  const { refusal, rows } = printed.refusal ? printed : await loaded(printed);
  if (!refusal) return { columns: printed.columns, rows, flags };

  const names = (text, option) => new RegExp(`\\b([Ss]et|or|and) ${option}\\b`).test(text);
  const option = Object.keys(trueFlags).find((name) => !(name in flags) && names(refusal, name));
  expect(option, `With ${JSON.stringify(flags)}, no further option is named by: ${refusal}`).toBeDefined();
  if (!printed.refusal) expect(names(printed.warnings, option), `infer did not foresee: ${refusal}`).toBe(true);
  return followingAdvice(path, trueFlags, { ...flags, [option]: trueFlags[option] });
}

/** A number without the zeros that end its fraction. One that was kept as text loses its dialect's marks too. */
function comparable(value, kind, keptWithMark?: string) {
  if (value === null || (kind !== "number" && kind !== "long")) return value;
  const digits = keptWithMark ? value.replace(/[., ]/g, (mark) => (mark === keptWithMark ? "." : "")) : value;
  return digits.includes("e") ? String(Number(digits)) : digits.replace(/\.0*$|(\.\d*?)0+$/, "$1");
}

test.each([
  ["csv", 2 * RUNS],
  ["json", RUNS],
  ["xlsx", RUNS],
])("a random table comes back from %s", async (format, numRuns) => {
  let unaided = 0;
  const comesBack = fc.asyncProperty(tables, dialects[format], async (table, dialect) => {
    const { content, names, flags: trueFlags } = writers[format](table, dialect);
    const path = join(tempFolder({ [`table.${format}`]: content }), `table.${format}`);
    const { columns, rows, flags } = await followingAdvice(path, trueFlags);

    expect(columns.map(({ name, type }) => [name, type])).toEqual(
      table.map(({ kind }, at) => [names[at], expect.stringMatching(TYPES[kind])]),
    );
    const markIn = (at) => (columns[at].type === "string" ? trueFlags.decimal?.[0] : undefined);
    const found = rows.map((row) => row.map((value, at) => comparable(value, table[at].kind, markIn(at))));
    // A table's rows have no order.
    expect(found.sort()).toEqual(rowsIn(table, (value, { kind }) => comparable(value, kind)).sort());
    if (Object.keys(flags).length === 0) unaided++;
  });
  await fc.assert(comesBack, {
    numRuns,
    seed: Number(process.env.SEED ?? 20240131),
    unbiased: true,
    endOnFailure: true,
  });
  // Refusing every file would satisfy the property too.
  expect(unaided).toBeGreaterThanOrEqual(numRuns / 2);
});
