import type { Product } from "../address.js";
import type { SourceColumn } from "../dialect.js";
import type { Reading } from "../read.js";

type Select = SourceColumn["select"];

/** The types that release 0.1.0 selected in another way, and how it did. Undefined is the column as it is. */
const RELEASED_SELECTS: Partial<Record<Product, readonly (readonly [type: RegExp, select: Select])[]>> = {
  postgres: [[/^(timestamp(\(\d\))? with time zone|tstz(multi)?range)(\[\])?$/, undefined]],
  mysql: [[/^timestamp/i, (column) => `CAST(${column} AS CHAR)`]],
  sqlserver: [
    [/^(geography|geometry)/i, (column) => `${column}.STAsText()`],
    [/^(var)?char\b/i, undefined],
  ],
};

function releasedColumn(product: Product, column: SourceColumn): SourceColumn {
  const found = RELEASED_SELECTS[product]?.find(([type]) => type.test(column.sourceType));
  return found ? { ...column, select: found[1] ?? ((name) => name) } : column;
}

/** The reading as release 0.1.0 made it: in a session whose time zone is UTC, and with its spelling of each value. */
export function asReleased(reading: Reading): Reading {
  const { server } = reading;
  const select: Reading["select"] = (table) => {
    const selection = reading.select(table);
    const columns = selection.columns.map(
      ([name, column]) => [name, releasedColumn(server.address.product, column)] as const,
    );
    return { ...selection, columns };
  };
  return { ...reading, server: server.inUtc(), select };
}
