import { createReadStream } from "node:fs";
import type { ConnectorReadContext, QueryRows } from "../../define/body.js";
import type { Field } from "../../define/data-type.js";
import { suggest } from "../../define/suggest.js";
import { isRecord, refuse } from "../../define/validation.js";
import { isMedallionError, MedallionError } from "../../errors.js";
import { contentHash } from "../../project/content-hash.js";
import { expectNoLoss, goneIfNotFound, loadedFiles } from "./gone-files.js";
import { openFile } from "./open-file.js";
import type { FilesOptions, Location } from "./options.js";
import { type FetchedFile, originOf } from "./origin.js";
import type { Reading, Table, Tables } from "./reading.js";
import { decideStyles } from "./styles.js";
import { groupAlike, type Styled, tableQuery } from "./table-query.js";
import { type DataFile, unpack } from "./unpack.js";

const SAMPLE_ROWS = 2048;

/** The declared columns that the files have to fill. */
function fileColumns(columns: readonly Field[], options: FilesOptions): Field[] {
  const names = columns.map(({ name }) => name);
  const keysOf = (option: unknown): string[] => (isRecord(option) ? Object.keys(option) : []);
  const named = {
    pathColumn: options.pathColumn === undefined ? [] : [options.pathColumn],
    computed: keysOf(options.computed),
    rename: Object.values(options.rename ?? {}),
    dateFormat: keysOf(options.dateFormat),
    decimal: keysOf(options.decimal),
    nulls: keysOf(options.nulls),
  };
  for (const [option, given] of Object.entries(named)) {
    const unknown = given.find((name) => !names.includes(name));
    if (unknown !== undefined)
      refuse(`files()'s ${option} names "${unknown}", which is not a column. ${suggest(unknown, names)}`);
  }
  return columns.filter(({ name }) => !named.pathColumn.includes(name) && !named.computed.includes(name));
}

/** The data files to load, and a note in the ledger of each that was. An appending asset takes each content once. */
async function* newFiles(
  fetched: readonly FetchedFile[],
  gone: ReadonlyMap<string, string>,
  context: ConnectorReadContext,
  reading: Reading,
): AsyncGenerator<DataFile> {
  const appends = context.asset.write.mode === "append";
  const loaded = new Map(appends && isRecord(context.memory) ? Object.entries(context.memory) : gone);
  const isNew = (id: string, hash: string): boolean => {
    const known = loaded.get(id) === hash;
    loaded.set(id, hash);
    return !known;
  };
  const fresh = fetched.filter(({ id, hash }) => isNew(id, hash));
  let skipped = fetched.length - fresh.length;
  await Promise.all(fresh.map((file) => file.bring?.()));
  context.afterQueries(async () => {
    for (const file of fresh) await file.confirm?.();
  });
  for (const file of fresh) {
    for (const inner of await unpack(file, reading)) {
      // An archive's bytes change with its time stamps, and with any one of its files.
      const id = `${file.id}/${inner.member ?? ""}`;
      if (inner.path === file.path || isNew(id, await contentHash(inner.path, context.signal))) yield inner;
      else skipped++;
    }
  }
  if (skipped > 0) context.log(`Files that are loaded already: ${skipped}.`);
  context.remember(Object.fromEntries(loaded));
}

async function saveToLanding(file: DataFile, { landing }: ConnectorReadContext): Promise<DataFile> {
  const name = (file.member ?? file.name ?? "").replace(/\.gz$/i, "") || "download";
  return { ...file, name, label: await landing.save(name, createReadStream(file.path)) };
}

/** Undefined if DuckDB's reader refuses the file. */
async function readWithDuckDb(table: Table, reading: Reading): Promise<Styled | undefined> {
  try {
    const styles = await decideStyles(table, reading, SAMPLE_ROWS).catch((error: unknown) => {
      if (isMedallionError(error)) return decideStyles(table, reading);
      throw error;
    });
    return { table, styles };
  } catch {
    // An ambiguity is also left to the careful reading, which may have more rows to go by.
    reading.signal.throwIfAborted();
    return undefined;
  }
}

async function readLineByLine(tables: Tables, reading: Reading): Promise<Styled> {
  const table = await tables.careful();
  return { table, styles: await decideStyles(table, reading) };
}

/**
 * Each file is first given to DuckDB as it is, in a query that stops at anything that is not clean. Only if that
 * happens is the file read again, with its line numbers.
 */
export async function* load(
  location: Location,
  options: FilesOptions,
  context: ConnectorReadContext,
): AsyncGenerator<QueryRows> {
  const { asset, log, signal, scratchPath, sql } = context;
  const columns = fileColumns(asset.columns, options);
  const reading: Reading = { options, columns, log, signal, scratchPath, sql };
  const origin = originOf(location, options, context);
  const loaded = loadedFiles(location, context);
  const fetched = await origin.fetch(reading).catch(goneIfNotFound(loaded));
  const gone = expectNoLoss(loaded, fetched, context);
  // A folder that is emptied once its files are loaded is in order.
  if (fetched.length === 0 && (asset.write.mode !== "append" || context.memory === undefined)) {
    throw new MedallionError(
      "FILE_NOT_FOUND",
      `no file matches ${origin.description}. Check the path, or put a file there.`,
    );
  }

  const told = new Set<string>();
  function* queriesFor(files: readonly { styled: Styled }[]): Generator<QueryRows> {
    const all = files.map(({ styled }) => styled);
    for (const { table, styles } of all) {
      const line = `${table.label}: ${styles.notes.join("; ")}.`;
      if (styles.notes.length > 0 && !told.has(line)) log(line);
      told.add(line);
    }
    for (const group of groupAlike(all)) yield { "~query": tableQuery(group, columns, options) };
  }

  const files: { tables: Tables; styled: Styled }[] = [];
  for await (const file of newFiles(fetched, gone, context, reading)) {
    const tables = await openFile(origin.lands ? await saveToLanding(file, context) : file, reading);
    const [table] = tables.quick;
    // DuckDB's typed values are judged after our query, so a row that is set aside there needs its place at once.
    const needsPlace =
      asset.onInvalid === "quarantine" && (options.computed || table?.columns.some(({ holds }) => holds === "typed"));
    const styled = table && !needsPlace ? await readWithDuckDb(table, reading) : undefined;
    files.push({ tables, styled: styled ?? (await readLineByLine(tables, reading)) });
  }

  async function isClean(styled: Styled): Promise<boolean> {
    if (styled.table.columns.some(({ holds }) => holds === "typed")) return false;
    const query = `SELECT count(COLUMNS(*)) FROM (${tableQuery([styled], columns, options)})`;
    return sql(query).then(
      () => true,
      () => false,
    );
  }

  if (files.some(({ styled }) => !styled.table.place)) {
    context.fallBackOn(async function* () {
      for (const file of files.filter(({ styled }) => !styled.table.place)) {
        // The last of the quick ways takes all that the others do.
        const retried = { ...file.styled, table: file.tables.quick.at(-1) as Table };
        // A file that was read alone is the one that failed.
        file.styled =
          files.length > 1 && (await isClean(retried)) ? retried : await readLineByLine(file.tables, reading);
      }
      yield* queriesFor(files);
    });
  }
  yield* queriesFor(files);
}
