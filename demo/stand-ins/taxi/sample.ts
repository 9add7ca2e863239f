import { Random } from "../random.js";
import type { DataSet } from "./data-sets.js";

const MONTHS = 12;
const TRIPS_A_MONTH = { green: 600, yellow: 1400 };
const LATE_TRIPS = 40;
const SECOND = 1000;
const HOUR = 3600 * SECOND;
const BUSY_HOURS = [
  0, 1, 6, 7, 8, 8, 9, 9, 10, 11, 12, 13, 14, 15, 15, 16, 16, 17, 17, 18, 18, 18, 19, 19, 20, 21, 22, 23,
];

const cents = (dollars: number): number => Math.round(dollars * 100) / 100;
const wallClock = (time: number): string => new Date(time).toISOString().slice(0, 19);

/** `month` counts from 0, January 2023. */
function inventTrip(random: Random, { pickup, dropoff }: DataSet, month: number): object {
  const days = new Date(Date.UTC(2023, month + 1, 0)).getUTCDate();
  // A meter whose clock was reset reports a year long past.
  const year = random.chance(0.001) ? 2009 : 2023;
  const start =
    Date.UTC(year, month, random.whole(1, days)) + random.pick(BUSY_HOURS) * HOUR + random.whole(0, 3599) * SECOND;
  const miles = cents(0.4 + 12 * random.fraction() * random.fraction() * random.fraction());
  const seconds = random.chance(0.004) ? random.pick([0, -600]) : Math.round(120 + miles * random.whole(180, 360));
  const card = random.chance(0.7);
  const sign = random.chance(0.006) ? -1 : 1;
  // The shortest trips pay only for starting the meter, which leaves some totals under five dollars.
  const fare = miles < 0.42 ? 3 : cents(3 + miles * 3.5);
  const tip = card && sign > 0 ? cents(fare * random.pick([0.1, 0.2, 0.25])) : 0;
  return {
    vendorid: random.chance(0.22) ? 1 : 2,
    [pickup]: wallClock(start),
    [dropoff]: wallClock(start + seconds * SECOND),
    passenger_count: random.chance(0.002) ? 9 : random.pick([1, 1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 3, 5, 0, null]),
    trip_distance: miles,
    pulocationid: random.whole(1, 265),
    dolocationid: random.whole(1, 265),
    payment_type: card ? 1 : 2,
    fare_amount: sign * fare,
    tip_amount: tip,
    total_amount: sign * cents(fare + tip + 1.5),
  };
}

export interface Batch {
  readonly trips: readonly object[];
  readonly publishedAt: Date;
  readonly news: string;
}

/** Batch 0 is the whole of 2023. Each later one is green trips reported late, for May, then April, and so on round. */
export function sampleTrips(set: DataSet, batch: number): Batch {
  const random = new Random(`${set.colour} ${batch}`);
  const publishedAt = new Date(Date.UTC(2024, 1, 1 + batch));
  if (batch === 0) {
    const length = MONTHS * TRIPS_A_MONTH[set.colour];
    return {
      trips: Array.from({ length }, (_, index) => inventTrip(random, set, index % MONTHS)),
      publishedAt,
      news: "",
    };
  }
  if (set.colour !== "green") return { trips: [], publishedAt, news: "" };
  const month = 4 - ((batch - 1) % 5);
  const trips = Array.from({ length: LATE_TRIPS }, () => inventTrip(random, set, month));
  return { trips, publishedAt, news: `${LATE_TRIPS} green taxi trips of 2023-0${month + 1} were reported late.` };
}
