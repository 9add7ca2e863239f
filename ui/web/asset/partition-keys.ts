// The server sends keys as stretches, so that 120,000 hours are one pair. They are spelt out only where they are drawn.
import type { PartitionsView } from "../../api/index.js";

interface Calendar {
  /** The length of a key, and of the part of it that names its row. */
  readonly keyLength: number;
  readonly rowLength: number;
  readonly headings: readonly string[];
  /** The column of a key, from the number that it ends in. */
  column(number: number): number;
  advance(date: Date, periods: number): void;
  inRow(date: Date): number;
}

const numbered = (length: number, first: number): string[] =>
  Array.from({ length }, (_, index) => String(index + first));

const daysInMonth = (date: Date): number =>
  new Date(Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + 1, 0)).getUTCDate();

const CALENDARS: Partial<Record<PartitionsView["kind"], Calendar>> = {
  hourly: {
    keyLength: 13,
    rowLength: 10,
    headings: numbered(24, 0),
    column: (hour) => hour,
    advance: (date, periods) => date.setUTCHours(date.getUTCHours() + periods),
    inRow: () => 24,
  },
  daily: {
    keyLength: 10,
    rowLength: 7,
    headings: numbered(31, 1),
    column: (day) => day - 1,
    advance: (date, periods) => date.setUTCDate(date.getUTCDate() + periods),
    inRow: daysInMonth,
  },
  weekly: {
    keyLength: 10,
    rowLength: 7,
    headings: ["1–7", "8–14", "15–21", "22–28", "29–31"],
    column: (day) => Math.floor((day - 1) / 7),
    advance: (date, periods) => date.setUTCDate(date.getUTCDate() + 7 * periods),
    inRow: (date) => Math.ceil(date.getUTCDate() / 7) + Math.floor((daysInMonth(date) - date.getUTCDate()) / 7),
  },
  monthly: {
    keyLength: 7,
    rowLength: 4,
    headings: "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" "),
    column: (month) => month - 1,
    advance: (date, periods) => date.setUTCMonth(date.getUTCMonth() + periods),
    inRow: () => 12,
  },
};

const LISTED_IN_ROW = 6;

const dateOf = (key: string): Date => new Date(key + "0000-01-01T00:00:00Z".slice(key.length));

export interface GridRow {
  readonly label: string;
  /** The place of its first key, and how many it has. */
  readonly start: number;
  count: number;
}

/** An asset's partition keys, set out in rows: a day of hours, a month of days or weeks, a year of months, or a few listed keys. */
export class PartitionKeys {
  readonly total: number;
  readonly rows: GridRow[] = [];
  /** Empty for listed keys. */
  readonly headings: readonly string[];
  readonly width: number;
  readonly #stretches: { readonly first: string; readonly start: number; readonly count: number }[] = [];
  readonly #calendar: Calendar | undefined;

  constructor(kind: PartitionsView["kind"], keys: PartitionsView["keys"]) {
    // Months that a table supplies still read best as a calendar.
    const areMonths = keys.every(
      ([key], index) => /^\d{4}-(0[1-9]|1[0-2])$/.test(key) && key > (keys[index - 1]?.[0] ?? ""),
    );
    this.#calendar = CALENDARS[kind] ?? (areMonths ? CALENDARS.monthly : undefined);
    this.headings = this.#calendar?.headings ?? [];
    this.width = this.headings.length || LISTED_IN_ROW;
    let start = 0;
    for (const [first, count] of keys) {
      this.#stretches.push({ first, start, count });
      this.#addRows(first, start, count);
      start += count;
    }
    this.total = start;
  }

  #addRows(first: string, start: number, count: number): void {
    const calendar = this.#calendar;
    const date = dateOf(first);
    for (let done = 0; done < count; ) {
      const key = calendar ? date.toISOString().slice(0, calendar.keyLength) : first;
      const label = key.slice(0, calendar?.rowLength ?? 0);
      const taken = calendar ? Math.min(count - done, calendar.inRow(date) - this.columnOf(key, start)) : 1;
      const last = this.rows.at(-1);
      if (last?.label === label && last.count < this.width) last.count += taken;
      else this.rows.push({ label, start: start + done, count: taken });
      calendar?.advance(date, taken);
      done += taken;
    }
  }

  columnOf(key: string, index: number): number {
    return this.#calendar ? this.#calendar.column(Number(key.slice(-2))) : index % LISTED_IN_ROW;
  }

  /** What a cell has to say of its key, beyond what its row and column do. */
  textOf(key: string): string | undefined {
    if (!this.#calendar) return key;
    return this.#calendar === CALENDARS.weekly ? key.slice(-2) : undefined;
  }

  at(index: number): string {
    const stretch = this.#stretches[lastAtOrBefore(this.#stretches, index)];
    if (!stretch || !this.#calendar) return stretch?.first ?? "";
    const date = dateOf(stretch.first);
    this.#calendar.advance(date, index - stretch.start);
    return date.toISOString().slice(0, this.#calendar.keyLength);
  }

  /** -1 if there is no such key. */
  indexOf(key: string): number {
    if (!this.#calendar) return this.#stretches.findIndex(({ first }) => first === key);
    const row = this.rows.find(({ label }) => key.startsWith(label));
    for (let index = row?.start ?? 0; row && index < row.start + row.count; index++)
      if (this.at(index) === key) return index;
    return -1;
  }

  rowOf(index: number): number {
    return lastAtOrBefore(this.rows, index);
  }

  /** The key in the same column so many rows away, or the nearest to it. */
  below(index: number, rows: number): number {
    const row = this.rows[Math.max(0, Math.min(this.rows.length - 1, this.rowOf(index) + rows))] as GridRow;
    const offset = this.columnOf(this.at(index), index) - this.columnOf(this.at(row.start), row.start);
    return row.start + Math.max(0, Math.min(row.count - 1, offset));
  }
}

function lastAtOrBefore(items: readonly { readonly start: number }[], index: number): number {
  let [low, high] = [0, items.length - 1];
  while (low < high) {
    const middle = Math.ceil((low + high) / 2);
    if ((items[middle]?.start ?? 0) <= index) low = middle;
    else high = middle - 1;
  }
  return low;
}
