import { correctionsFile, customersFile, daysFile, historyFiles, LINES_IN_A_DAY } from "./inputs.js";

/** `in-full` has `incremental: false`, and `other-build` is the one of `--build`. */
export type Contender = "medallion" | "in-full" | "other-build" | "floor" | "dbt-tables" | "dbt-incremental";

/** Files that arrive, and the run that follows. */
export interface Delivery {
  /** The row of the report that it is timed for. */
  readonly work: string;
  readonly lines?: readonly string[];
  readonly customers?: string;
  /** Names the rows that result. They have to be equal wherever the name is. */
  readonly gives?: string;
}

/** What one contender does, in one process and one lake. */
export interface Part {
  readonly contender: Contender;
  readonly byMerge?: boolean;
  readonly memoryLimit?: string;
  readonly deliveries: readonly Delivery[];
}

export interface Story {
  readonly name: string;
  readonly lines: number;
  /** Run only when it is named, or with `--large`. */
  readonly large?: boolean;
  parts(days: number, rounds: number): Promise<Part[]>;
}

export const daysIn = (lines: number): number => Math.ceil(lines / LINES_IN_A_DAY);

const MANY_DAYS = 500;
const ONE_DAY = "one more day";

async function firstBuild(days: number): Promise<Delivery> {
  return { work: "first build", lines: await historyFiles(days), customers: await customersFile("first") };
}

async function nextDays(days: number, count: number): Promise<Delivery[]> {
  const deliveries: Delivery[] = [];
  for (let day = days; day < days + count; day++) deliveries.push({ work: ONE_DAY, lines: [await daysFile(day)] });
  return deliveries;
}

const giving = (gives: string, deliveries: readonly Delivery[]): Delivery[] =>
  deliveries.map((delivery, index) => (index === deliveries.length - 1 ? { ...delivery, gives } : delivery));

/** One run for several deliveries. It saves time where a run reads everything anyway. */
const atOnce = (deliveries: readonly Delivery[]): Delivery =>
  Object.assign({}, ...deliveries, { lines: deliveries.flatMap(({ lines = [] }) => lines) });

async function appends(days: number, rounds: number): Promise<Part[]> {
  const first = await firstBuild(days);
  const daily = giving("the new days", await nextDays(days, rounds));
  const unread = { work: "an unread column", customers: await customersFile("emails") };
  const moved = { work: "a tenth of customers move", customers: await customersFile("moved"), gives: "the move" };
  return [
    { contender: "medallion", deliveries: [first, ...daily, unread, moved] },
    { contender: "in-full", deliveries: [first, atOnce(daily), moved] },
    { contender: "other-build", deliveries: [first, atOnce(daily), moved] },
    { contender: "floor", deliveries: [first, ...daily] },
    { contender: "dbt-tables", deliveries: [first, atOnce(daily)] },
    { contender: "dbt-incremental", deliveries: [first, ...daily] },
  ];
}

async function manyDays(days: number, rounds: number): Promise<Part[]> {
  const first = await firstBuild(days);
  const all = giving("all the days", await nextDays(days, MANY_DAYS));
  const workOf = (index: number): string =>
    index < rounds ? "the first days" : index < MANY_DAYS - rounds ? "the days between" : `the last of ${MANY_DAYS}`;
  return [
    { contender: "medallion", deliveries: [first, ...all.map((day, index) => ({ ...day, work: workOf(index) }))] },
    { contender: "floor", deliveries: [{ ...atOnce([first, ...all]), work: "all at once" }] },
  ];
}

async function merges(days: number, rounds: number): Promise<Part[]> {
  const corrections: Delivery[] = [];
  for (let edition = 1; edition <= rounds; edition++)
    corrections.push({ work: "1,000 corrected lines", lines: [await correctionsFile(days, edition)] });
  const [first, all] = [await firstBuild(days), giving("the corrections", corrections)];
  return [
    { contender: "medallion", byMerge: true, deliveries: [first, ...all] },
    { contender: "in-full", byMerge: true, deliveries: [first, atOnce(all)] },
  ];
}

async function daysAlone(days: number, rounds: number): Promise<Part[]> {
  const deliveries = [await firstBuild(days), ...(await nextDays(days, rounds))];
  // The first build's count(distinct) does not spill enough to fit the default limit.
  return [{ contender: "medallion", memoryLimit: "16GB", deliveries }];
}

export const STORIES: readonly Story[] = [
  { name: "refresh", lines: 16_000_000, parts: appends },
  { name: "refresh-merge", lines: 16_000_000, parts: merges },
  { name: "refresh-days", lines: 16_000_000, parts: manyDays },
  { name: "refresh-large", lines: 160_000_000, large: true, parts: daysAlone },
];
