import { inspect } from "node:util";
import type { DataType } from "../../define/data-type.js";
import { JsonText } from "../../define/json-value.js";
import type { Mapping, SourceColumn } from "./dialect.js";

type Convert = (value: unknown) => unknown;

/** No column takes this, so its row is refused with the value shown. Its text might be rounded to fit. */
const misfit = (value: unknown): object => ({ [inspect.custom]: () => String(value) });

/** A number's sign, significant digits and exponent, which are the same however it is written. */
function canonical(number: string): string {
  const [, sign, whole, fraction = "", exponent = "0"] = /^(-?)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/.exec(number) ?? [];
  if (whole === undefined) return number;
  const digits = (whole + fraction).replace(/^0+/, "");
  const significant = digits.replace(/0+$/, "");
  return significant && `${sign}${significant}e${Number(exponent) + digits.length - fraction.length}`;
}

function toDouble(value: unknown): unknown {
  const number = Number(value);
  return canonical(String(number)) === canonical(String(value)) ? number : misfit(value);
}

function toWhole(value: unknown): unknown {
  const whole = /^-?\d+(?=(\.0*)?$)/.exec(String(value))?.[0];
  return whole === undefined ? value : BigInt(whole);
}

function toBoolean(value: unknown): unknown {
  const whole = toWhole(value);
  return whole === 0n || whole === 1n ? whole === 1n : value;
}

/** Undefined where the value needs no change, or no change would make it fit. */
function converter({ type, sourceType, array }: Mapping & { sourceType: string }, to: DataType): Convert | undefined {
  if (to.kind === "array" && array) {
    const { element, split } = array;
    const convert = converter(element, to.element.type);
    const isNested = to.element.type.kind === "array";
    const convertAll = (item: unknown): unknown => {
      if (item === null || Array.isArray(item)) return item?.map(convertAll) ?? null;
      const parsed = element.parse ? element.parse(item as never) : item;
      return convert ? convert(parsed) : parsed;
    };
    if (!isNested) return (text) => convertAll(split(text as string));
    const inner = converter({ type, sourceType, array: { element, split: (items) => items } }, to.element.type);
    return (text) => {
      const items = split(text as string);
      return Array.isArray(items) ? items.map((item) => (item === null ? null : inner?.(item))) : items;
    };
  }
  if (type.kind === to.kind) return undefined;
  if (to.kind === "json" && type.kind === "string")
    return (value) => (typeof value === "string" ? new JsonText(value) : value);
  const isWhole = /int$/.test(to.kind);
  if (type.kind === "date" && to.kind === "timestampNtz") return (day) => `${day} 00:00`;
  if (type.kind === "boolean" && isWhole) return (value) => (typeof value === "boolean" ? Number(value) : value);
  // A decimal that is too wide for Delta arrives as text.
  const isNumber = /^(int|bigint|decimal|double)$/.test(type.kind) || /^(numeric|decimal)[^[]*$/i.test(sourceType);
  if (to.kind === "string" && (isNumber || type.kind === "boolean"))
    return (value) => (typeof value === "object" ? value : String(value));
  if (!isNumber) return undefined;
  if (to.kind === "boolean") return toBoolean;
  if (/^(double|float)$/.test(to.kind)) return type.kind === "double" ? undefined : toDouble;
  return isWhole ? toWhole : undefined;
}

/** The column, giving its values in the type that an asset declares. One that would change is left to be refused. */
export function asDeclared(column: SourceColumn, declared: DataType): SourceColumn {
  const convert = converter(column, declared);
  const given = declared.kind === "json" ? { ...column, omitsNull: true } : column;
  if (!convert) return given;
  const { parse } = column;
  return { ...given, parse: (value: never) => convert(parse ? parse(value) : value) };
}
