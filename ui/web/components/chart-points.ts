import type { ChartBlock, Rows } from "../../api/index.js";
import { cellText } from "../format/values.js";

export type ChartSpec = Pick<ChartBlock, "type" | "x" | "y" | "series" | "format" | "horizontal"> & {
  /** Nobody has said that its values can be added up, so none are stacked. */
  readonly isGuessed?: boolean;
};

export interface Point {
  readonly x: string | number | Date;
  readonly xText: string;
  /** NaN where the row has no value, which leaves a gap. */
  readonly y: number;
  readonly series: string;
}

const MONTH = /^\d{4}-\d\d$/;
const DAY = /^\d{4}-\d\d-\d\d(T00:00:00(\.0+)?Z?)?$/;
const DAY_MS = 86_400_000;

/** By its name: a share, a rate or an average, whose sum means nothing. */
export const isRatio = (column: string): boolean =>
  /(^|[^a-z])(share|ratio|rate|percent(age)?|pct|avg|average|mean|median|fraction)([^a-z]|$)/i.test(column);

/** Whether values that share a place may be piled on one another. A report's shares by series are parts of one whole. */
export function stacks({ y, format, series, isGuessed }: ChartSpec): boolean {
  if (isGuessed) return false;
  const isShare = format === "percent" || /share/i.test(y);
  return isShare ? series !== undefined && /share/i.test(y) : !isRatio(y);
}

export function pointsOf({ type, x, y, series }: ChartSpec, { columns, rows }: Rows): Point[] {
  const [xAt = 0, yAt = 0, seriesAt = -1] = [x, y, series].map((name) =>
    columns.findIndex((column) => column.name === name),
  );
  // A partition's key is text, and still a time.
  const isPeriods = rows.every((row) => MONTH.test(cellText(row[xAt])) || DAY.test(cellText(row[xAt])));
  const kind = type === "bar" ? "text" : isPeriods ? "time" : columns[xAt]?.kind;
  const placeOf = (text: string): Point["x"] => {
    // A timestamp with no zone is drawn as written, as the axis is in UTC.
    if (kind === "time") return new Date(/T[\d:.]+$/.test(text) ? `${text}Z` : text);
    return kind === "number" ? Number(text) : text;
  };
  const points = rows.flatMap((row): Point[] => {
    const xText = cellText(row[xAt]);
    const place = placeOf(xText);
    if (typeof place !== "string" && !Number.isFinite(+place)) return [];
    const value = row[yAt] === null ? Number.NaN : Number(row[yAt]);
    return [
      {
        x: place,
        xText,
        y: Number.isFinite(value) ? value : Number.NaN,
        series: seriesAt < 0 ? "" : cellText(row[seriesAt]),
      },
    ];
  });
  return kind === "time" || kind === "number" ? points.sort((a, b) => +a.x - +b.x) : points;
}

/** The text of an `x` at which one series has several values, if there is one. */
export function repeatedPlace(points: readonly Point[]): string | undefined {
  const seen = new Set<string>();
  for (const { xText, series } of points) {
    const id = JSON.stringify([xText, series]);
    if (seen.has(id)) return xText;
    seen.add(id);
  }
  return undefined;
}

/** Counts the periods of one kind, and spells the nth as the given ones are spelt. */
interface Calendar {
  numberOf(text: string): number;
  textOf(number: number): string;
}

function calendarOf(column: string, texts: readonly string[]): Calendar | undefined {
  const [sample = ""] = texts;
  const isDays = texts.every((text) => DAY.test(text));
  if (texts.every((text) => MONTH.test(text)) || (isDays && texts.every((text) => text.slice(8, 10) === "01"))) {
    return {
      numberOf: (text) => Number(text.slice(0, 4)) * 12 + Number(text.slice(5, 7)) - 1,
      textOf: (number) =>
        `${String(Math.floor(number / 12)).padStart(4, "0")}-${String((number % 12) + 1).padStart(2, "0")}${sample.slice(7)}`,
    };
  }
  if (isDays) {
    return {
      numberOf: (text) => Date.parse(text.slice(0, 10)) / DAY_MS,
      textOf: (number) => new Date(number * DAY_MS).toISOString().slice(0, 10) + sample.slice(10),
    };
  }
  const isCount =
    /(^|_)(year|month|week|day|hour)$/i.test(column) && texts.every((text) => /^(0|[1-9]\d{0,3})$/.test(text));
  return isCount ? { numberOf: Number, textOf: String } : undefined;
}

/** The categories in the order of the rows. Where they are periods in order, those that have no row get a place too. */
export function categoriesOf(column: string, points: readonly Point[], most: number): string[] {
  const texts = [...new Set(points.map(({ xText }) => xText))];
  const calendar = calendarOf(column, texts);
  const numbers = texts.map((text) => calendar?.numberOf(text) ?? Number.NaN);
  const gaps = numbers.slice(1).map((number, index) => number - (numbers[index] as number));
  const direction = Math.sign(gaps[0] ?? 0);
  if (!calendar || direction === 0 || !gaps.every((gap) => Math.sign(gap) === direction)) return texts;
  // Years and quarters are months too, and weeks are days.
  const [sample = ""] = texts;
  const strides =
    !sample.includes("-") || texts.length < 3 ? [] : texts.every((text) => /^.{7}($|-01)/.test(text)) ? [12, 3] : [7];
  const fits = (stride: number): boolean =>
    gaps.every((gap) => gap % stride === 0) && (stride === 7 || (numbers[0] as number) % stride === 0);
  const step = direction * (strides.find(fits) ?? 1);
  const length = ((numbers.at(-1) as number) - (numbers[0] as number)) / step + 1;
  return length > most
    ? texts
    : Array.from({ length }, (_, index) => calendar.textOf((numbers[0] as number) + index * step));
}
