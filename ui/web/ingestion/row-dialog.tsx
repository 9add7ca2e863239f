import { useMutation } from "@tanstack/react-query";
import { Check, Trash2 } from "lucide-react";
import { type ReactNode, useState } from "react";
import type { IngestionRow, IngestionTable } from "../../api/index.js";
import { Dialog } from "../components/dialog.js";
import { ProblemNote } from "../components/feedback.js";
import { OperatorButton } from "../components/operator-button.js";
import { toast } from "../components/toasts.js";
import { refresh } from "../data/cache.js";
import { path, send } from "../data/client.js";
import { useIsOperator } from "../data/queries.js";
import { setUrlParams } from "../data/url-state.js";

type FieldName = Exclude<keyof IngestionRow, "active">;

const FIELDS: Readonly<Record<FieldName, readonly [label: string, hint: string]>> = {
  schema_name: ["Schema", ""],
  table_name: ["Table", ""],
  primary_key: ["Primary key", "Columns, separated by commas"],
  stg_primary_key: ["Key in staging", "A new name for each of them"],
  filter: ["Filter", "A condition in the database's SQL. With :since the load is incremental; empty is a full load"],
  selected: ["Columns to copy", "Separated by commas. Empty is all"],
  partition_column: ["Range column", "To read in parallel"],
  num_partitions: ["Ranges", "How many at once"],
};

export const tableName = ({ schema_name, table_name }: IngestionRow): string => `${schema_name}.${table_name}`;

export const rowRoute = ({ schema_name, table_name }: IngestionRow): string =>
  path`ingestion/${schema_name}/${table_name}`;

const close = (): void => setUrlParams({ edit: null, add: null });

/** Only what differs is sent, so a new row gets its defaults and an edit undoes no one else's. */
function changesIn(form: HTMLFormElement, table: IngestionTable | undefined): Partial<IngestionRow> {
  const values = [...new FormData(form)].map(([name, entry]) => {
    const text = String(entry).trim();
    return [name as FieldName, text === "" ? null : name === "num_partitions" ? Number(text) : text] as const;
  });
  return Object.fromEntries(values.filter(([name, value]) => value !== (table?.[name] ?? null)));
}

/** Edits a row of the control table, or adds one. */
export function RowDialog({ table }: { table: IngestionTable | undefined }): ReactNode {
  const isOperator = useIsOperator();
  const [removing, setRemoving] = useState(false);
  function done(message: string): void {
    void refresh("ingestion");
    close();
    toast(message);
  }
  const save = useMutation({
    mutationFn: (changes: Partial<IngestionRow>) =>
      table
        ? send<IngestionTable>("PATCH", rowRoute(table), changes)
        : send<IngestionTable>("POST", "ingestion", changes),
    onSuccess: (saved) => done(`${tableName(saved)} is saved.`),
  });
  const remove = useMutation({
    mutationFn: (row: IngestionRow) => send("DELETE", rowRoute(row)),
    onSuccess: (_, row) => done(`${tableName(row)} is no longer copied.`),
  });
  const error = removing ? remove.error : save.error;

  function field(name: FieldName): ReactNode {
    const [label, hint] = FIELDS[name];
    return (
      <label className="field">
        {label}
        <input
          name={name}
          defaultValue={table?.[name] ?? ""}
          readOnly={!isOperator}
          required={name === "schema_name" || name === "table_name"}
          spellCheck={false}
          autoComplete="off"
          {...(name === "num_partitions" && { type: "number", min: 1 })}
        />
        <span className="hint">{hint}</span>
      </label>
    );
  }
  const pair = (first: FieldName, second: FieldName): ReactNode => (
    <div className="halves">
      {field(first)}
      {field(second)}
    </div>
  );

  return (
    <Dialog title={table ? tableName(table) : "Add a table"} onClose={close}>
      <form
        onSubmit={(event) => {
          event.preventDefault();
          save.mutate(changesIn(event.currentTarget, table));
        }}
      >
        <div className="dialog-body stack">
          {error && <ProblemNote title={removing ? "It was not removed" : "It was not saved"} problem={error} />}
          {!table && pair("schema_name", "table_name")}
          {pair("primary_key", "stg_primary_key")}
          {field("filter")}
          {field("selected")}
          {pair("partition_column", "num_partitions")}
          {table && table.columns.length > 0 && (
            <p className="hint">The source's columns: {table.columns.join(", ")}</p>
          )}
        </div>
        {table && removing ? (
          <div className="dialog-foot">
            <p role="alert">Stop copying it? Its Delta tables stay.</p>
            <button type="button" className="button" onClick={() => setRemoving(false)}>
              Keep it
            </button>
            <OperatorButton icon={Trash2} busy={remove.isPending} onClick={() => remove.mutate(table)}>
              Remove the row
            </OperatorButton>
          </div>
        ) : (
          <div className="dialog-foot">
            {table && (
              <OperatorButton icon={Trash2} className="quiet" onClick={() => setRemoving(true)}>
                Remove…
              </OperatorButton>
            )}
            <button type="button" className="button push" onClick={close}>
              Cancel
            </button>
            <OperatorButton type="submit" icon={Check} className="primary" busy={save.isPending}>
              Save
            </OperatorButton>
          </div>
        )}
      </form>
    </Dialog>
  );
}
