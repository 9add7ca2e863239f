import { gold, t } from "medallion";
import { dimMonth } from "./dim-month.js";
import { dimVehicle } from "./dim-vehicle.js";
import { factPrice } from "./fact-price.js";

export const depreciation = gold("fipe_depreciation", {
  description: "For each vehicle of the newest month, how its price changed over a month and over a year.",
  group: "fipe",
  deps: { facts: factPrice, vehicles: dimVehicle, months: dimMonth },
  columns: {
    vehicle_key: t.string().describe("The row of gold.fipe_dim_vehicle."),
    month_key: t.int().describe("The newest month."),
    brand: t.string().describe("The brand's name."),
    model: t.string().describe("The model's name."),
    age: t.int().nullable().describe("Years since the model year, and at least 0. Null for a new vehicle."),
    average_price: t.decimal(12, 2).describe("Brazilian reais."),
    price_month_ago: t.decimal(12, 2).nullable().describe("Null if it had no price in the month before."),
    price_year_ago: t.decimal(12, 2).nullable().describe("Null if it had no price twelve months before."),
    month_change: t.double().nullable().describe("As a share of the price a month ago: -0.02 is a fall of 2%."),
    year_change: t.double().nullable().describe("As a share of the price a year ago."),
  },
  // By date and not by lag(), since a vehicle may be absent in a month.
  sql: `
    with prices as (select * from facts join months using (month_key))
    select latest.vehicle_key, latest.month_key, brand, model, latest.average_price,
           if(zero_km, null, greatest(latest.reference_year - manufacturing_year, 0)) as age,
           month_ago.average_price as price_month_ago, year_ago.average_price as price_year_ago,
           (latest.average_price - month_ago.average_price) / month_ago.average_price as month_change,
           (latest.average_price - year_ago.average_price) / year_ago.average_price as year_change
    from prices as latest
    join vehicles on vehicles.vehicle_key = latest.vehicle_key
    left join prices as month_ago on month_ago.vehicle_key = latest.vehicle_key
      and month_ago.reference_date = latest.reference_date - interval 1 month
    left join prices as year_ago on year_ago.vehicle_key = latest.vehicle_key
      and year_ago.reference_date = latest.reference_date - interval 1 year
    where latest.month_key = (select max(month_key) from months)`,
});
