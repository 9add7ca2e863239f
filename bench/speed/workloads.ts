/** The SQL that Medallion and the floor both run. `python/rivals.py` says the same in Polars. */

export const NUMBERS = "select range as id, range * 2 as amount from range(1000)";
export const RAISED = "select id, amount + 1 as amount from source";

export const PAID = "total_amount >= 0";
export const ENDS_AFTER_START = "pickup_at < dropoff_at";
export const TRIPS = "select vendor_id, pickup_at, dropoff_at, passenger_count, total_amount from source";
export const TRIPS_BY_DAY = `select vendor_id, cast(pickup_at as date) as trip_date, count(*) as trips,
  cast(sum(total_amount) as decimal(18, 2)) as total_amount from source group by all`;

export const COMMITS_IN_A_RUN = 100;

export const dayAt = (index: number): string => new Date(Date.UTC(1995, 0, 1 + index)).toISOString().slice(0, 10);

const YEAR = Array.from({ length: 365 }, (_, index) => dayAt(index));

export interface Person {
  readonly id: number;
  readonly name: string;
  readonly score: number;
  readonly active: boolean;
  readonly joined: string;
}

export async function* people(count: number): AsyncGenerator<Person> {
  for (let id = 0; id < count; id++)
    yield { id, name: `person ${id}`, score: id / 8, active: id % 3 === 0, joined: YEAR[id % 365] as string };
}

/** Touches every value of a row. */
export const weightOf = ({ id, name, score, active, joined }: Person): number =>
  id + name.length + score + Number(active) + joined.length;

export const readParquet = (path: string): string => `select * from read_parquet('${path.replaceAll("'", "''")}')`;

/** What a contender is told. `prepare` brings its lake to where the measured work starts. */
export interface Task {
  readonly workload: string;
  readonly size: number;
  readonly lake: string;
  readonly input: string;
  readonly phase: "prepare" | "measure";
}

export interface Timing {
  /** When start-up ended, by the wall clock. */
  readonly began: number;
  readonly workMs: number;
  readonly cpuMs: number;
  readonly peakMb: number;
}

export const givenTask = (): Task => JSON.parse(process.argv[3] ?? process.env.BENCH_TASK ?? "") as Task;

export async function timed(work: () => Promise<unknown>): Promise<void> {
  const [began, start, before] = [Date.now(), performance.now(), process.cpuUsage()];
  await work();
  const { user, system } = process.cpuUsage(before);
  const timing: Timing = {
    began,
    workMs: performance.now() - start,
    cpuMs: (user + system) / 1000,
    peakMb: process.resourceUsage().maxRSS / 1024,
  };
  console.log(JSON.stringify(timing));
}
