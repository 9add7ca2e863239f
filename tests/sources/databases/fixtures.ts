import { copyTables, database } from "medallion";
import { expect } from "vitest";
import { openLake } from "../../support/lake.js";

const DAY = 86_400_000;

/** In UTC, the tests' time zone. */
export const daysAgo = (days: number) => new Date(Date.now() - days * DAY).toISOString().slice(0, 10);

export const column = (name: string, type: string, nullable = false) => ({ name, type, nullable });

export const row = (table_name: string, more = {}) => ({ schema_name: "Sales", table_name, ...more });

export const INCREMENTAL = { filter: "ModifiedDate >= :since" };

export const currencyRate = {
  name: "CurrencyRate",
  primaryKey: ["CurrencyRateID"],
  columns: [column("CurrencyRateID", "int"), column("AverageRate", "money"), column("ModifiedDate", "datetime", true)],
  rows: [
    ["1", "1.0002", "2014-01-01 00:00:00"],
    ["2", "1.5491", "2014-01-10 00:00:00"],
    ["3", "0.8784", "2014-01-20 00:00:00"],
    ["4", "9.5", null],
  ],
};

export const currency = {
  name: "Currency",
  primaryKey: ["CurrencyCode"],
  columns: [column("CurrencyCode", "nchar(3)"), column("Name", "nvarchar(50)")],
  rows: [
    ["EUR", "Euro"],
    ["USD", "US Dollar"],
  ],
};

export const copyOf = (url, tables, more = {}) =>
  copyTables({ from: database(url), prefix: "adw", group: "adw", tables, ...more });

export const openCopy = (url, tables, more = {}, config = {}) => openLake([copyOf(url, tables, more)], config);

/** Runs, expects success, and gives the steps by asset. */
export async function build(lake, options = {}) {
  const { status, steps } = await lake.materialize(options);
  expect(steps.flatMap((step) => step.error ?? [])).toEqual([]);
  expect(status).toBe("succeeded");
  return Object.fromEntries(steps.map((step) => [step.asset, step]));
}

export const outcomes = ({ steps }) =>
  Object.fromEntries(steps.map((step) => [step.asset, step.error?.code ?? step.outcome]));

/** A table's loads, oldest first. */
export const loadsOf = (lake, table: string) =>
  lake.query(
    `select movements::int as movements, error from control.data_ingestion_log
     where source_table_name = '${table}' order by ingestion_date`,
  );

export const statesOf = async (lake, options = {}) =>
  Object.fromEntries((await lake.status(options)).assets.map(({ key, state }) => [key, state]));
