import { type DataType, type Field, type Slot, typeName } from "../define/data-type.js";

const keyText = (name: string): string => (/^[a-z_]\w*$/i.test(name) ? name : JSON.stringify(name));

const fieldText = (field: Field): string => `${keyText(field.name)}: ${slotText(field)}`;

function argumentsOf(type: DataType): string {
  if (type.kind === "decimal") return `${type.precision}, ${type.scale}`;
  if (type.kind === "array") return slotText(type.element);
  if (type.kind === "map") return `${slotText(type.key)}, ${slotText(type.value)}`;
  return type.kind === "struct" ? `{ ${type.fields.map(fieldText).join(", ")} }` : "";
}

function slotText({ type, nullable }: Slot): string {
  return `t.${type.kind}(${argumentsOf(type)})${nullable ? ".nullable()" : ""}`;
}

/** The lines of the option `columns`, as they stand inside a declaration. */
export function columnsOption(columns: readonly Field[]): string[] {
  return ["  columns: {", ...columns.map((column) => `    ${fieldText(column)},`), "  },"];
}

/** The same columns, for `--json`. */
export function listedColumns(columns: readonly Field[]): object[] {
  return columns.map(({ name, type, nullable }) => ({ name, type: typeName(type), nullable }));
}
