/** One query for many single values, since each command is a process. */
export async function figures(demo, queries) {
  const columns = Object.entries(queries).map(([name, sql]) => `(${sql})::varchar as "${name}"`);
  const [row] = await demo.json(["query", `select ${columns.join(", ")}`]);
  return row;
}

export const count = (table, where = "true") => `select count(*) from ${table} where ${where}`;
export const failing = (table, check) => count(`quarantine.${table}`, `list_contains(_failed_checks, '${check}')`);
const rowsByMonth = (table) =>
  `select json_group_object(month, n) from (select month, count(*) as n from ${table} group by month)`;

export const parsed = (row) => Object.fromEntries(Object.entries(row).map(([name, text]) => [name, JSON.parse(text)]));

/** As expected.json has them. */
export async function taxiFigures(demo) {
  const found = await figures(demo, {
    bronze_green_rows: rowsByMonth("bronze.green_trips"),
    bronze_yellow_rows: rowsByMonth("bronze.yellow_trips"),
    silver_rows: rowsByMonth("silver.taxi_trips"),
    quarantined_rows: count("quarantine.silver_taxi_trips"),
    silver_total_amount: "select to_json(sum(total_amount)::varchar) from silver.taxi_trips",
    gold_rows: count("gold.taxi_trips_by_vendor_date"),
    gold_rows_above_average: count("gold.taxi_trips_by_vendor_date", "above_average"),
    "gold_trips_vendor_2_on_2023-03-01":
      "select trips from gold.taxi_trips_by_vendor_date where vendor_id = 2 and trip_date = '2023-03-01'",
  });
  return parsed(found);
}
