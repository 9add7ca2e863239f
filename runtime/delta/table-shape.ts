import { randomUUID } from "node:crypto";
import { isDeepStrictEqual } from "node:util";
import type { AssetDefinition } from "../define/asset.js";
import { partitionColumnsOf } from "../define/asset.js";
import type { Field } from "../define/data-type.js";
import type { StoredShape } from "../plan/facts.js";
import type { Change } from "./actions.js";
import { withForeignMetadata } from "./field-metadata.js";
import type { Conversion } from "./ledger-format.js";
import { protocolFor } from "./protocol.js";
import { hasForeignTypes, toSchemaString } from "./schema.js";
import type { TableState } from "./table-state.js";
import { columnsOf } from "./table-state.js";

export interface TableShape {
  readonly columns: readonly Field[];
  readonly partitionColumns: readonly string[];
  readonly description: string | undefined;
}

/** The actions that give a table this shape, creating it if need be. None if it has it already. What other writers have noted on it stays. */
export function reshape(
  present: TableState | undefined,
  { columns, partitionColumns, description: declared }: TableShape,
): Pick<Change, "protocol" | "metaData"> {
  const own = toSchemaString(columns);
  const schemaString = present ? withForeignMetadata(own, columns, present) : own;
  const old = present?.metaData;
  const description = declared ?? present?.foreignComments?.find((text) => text === old?.description);
  const same =
    old?.schemaString === schemaString &&
    isDeepStrictEqual(old.partitionColumns, partitionColumns) &&
    (old.description ?? undefined) === description;
  const protocol = protocolFor(columns, present?.protocol);
  if (same) return protocol ? { protocol } : {};
  const base = old ?? {
    id: randomUUID(),
    format: { provider: "parquet", options: {} },
    // The ledger travels in the log, so no other writer should clean it up unasked.
    configuration: { "delta.enableExpiredLogCleanup": "false" },
    createdTime: Date.now(),
  };
  return {
    protocol,
    metaData: { ...base, description, schemaString, partitionColumns },
  };
}

/** What the planner is told of a table's columns and layout. */
export function storedShapeOf(state: TableState): StoredShape {
  return {
    columns: columnsOf(state),
    partitionColumns: state.metaData.partitionColumns,
    scheme: state.codes.size > 0 ? state.scheme : null,
    hasForeignTypes: hasForeignTypes(state.metaData.schemaString),
    isForeign: state.ownSchema !== undefined,
  };
}

/** The shape that an asset declares for its table. */
export function declaredShape(asset: AssetDefinition): TableShape {
  const { tableColumns = [], description } = asset;
  return { columns: tableColumns, partitionColumns: partitionColumnsOf(asset), description };
}

/** How the files of this state are read once the table has the declared columns. */
export function conversionTo({ tableColumns = [] }: AssetDefinition, state: TableState): Conversion {
  return { from: columnsOf(state), partitionColumns: state.metaData.partitionColumns, to: tableColumns };
}
