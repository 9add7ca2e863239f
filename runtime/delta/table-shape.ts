import { randomUUID } from "node:crypto";
import type { Field } from "../define/data-type.js";
import type { Change } from "./actions.js";
import { protocolFor } from "./protocol.js";
import { toSchemaString } from "./schema.js";
import type { Head } from "./table-state.js";

export interface TableShape {
  readonly columns: readonly Field[];
  readonly partitionColumns: readonly string[];
  readonly description: string | undefined;
}

/** The actions that give a table this shape, creating it if need be. None if it has it already. */
export function reshape(
  present: Head | undefined,
  { columns, partitionColumns, description }: TableShape,
): Pick<Change, "protocol" | "metaData"> {
  const schemaString = toSchemaString(columns);
  const old = present?.metaData;
  const same =
    old?.schemaString === schemaString &&
    old.partitionColumns.join() === partitionColumns.join() &&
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
