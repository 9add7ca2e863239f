import { http, type ObserveContext, type Partition } from "medallion";
import { addressIn } from "../address.js";

const api = http({
  baseUrl: addressIn("SOCRATA_URL"),
  headers: { "X-App-Token": process.env.SOCRATA_APP_TOKEN || undefined },
  timeout: "5m",
});

type MonthContext = ObserveContext<unknown, Required<Partition>>;

/** One of the city's data sets of trips, read a month at a time. */
export function tripRecords<Pickup extends string, Dropoff extends string>(
  id: string,
  pickup: Pickup,
  dropoff: Dropoff,
) {
  // Socrata sends numbers as text, and leaves nulls out.
  type Times = Record<Pickup, string> & Partial<Record<Dropoff, string>>;
  type Trip = Times & { vendorid?: string; passenger_count?: string; total_amount?: string };

  const path = `/resource/${id}.json`;
  const within = ({ partition: { start, end } }: MonthContext) =>
    `${pickup} >= '${start.slice(0, 19)}' and ${pickup} < '${end.slice(0, 19)}'`;
  const number = (text: string | undefined) => (text ? Number(text) : null);

  return {
    /** Changes when a trip of that month is added, edited or removed. */
    revision: (context: MonthContext) =>
      api.json(context, path, { query: { $select: "count(*), max(:updated_at)", $where: within(context) } }),

    async *trips(context: MonthContext) {
      const query = {
        $select: `vendorid, ${pickup}, ${dropoff}, passenger_count, total_amount`,
        $where: within(context),
        $order: ":id",
        $limit: 10_000,
      };
      for await (const page of api.pages<Trip>(context, path, { query, paging: { offset: "$offset" } })) {
        yield page.map(({ vendorid, passenger_count, ...rest }) => ({
          ...(rest as Times & { total_amount?: string }),
          vendorid: number(vendorid),
          passenger_count: number(passenger_count),
        }));
      }
    },
  };
}
