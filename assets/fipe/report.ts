import type { Config } from "medallion";

const reais = { currency: "BRL" };
const ofBrand = "from gold.fipe_depreciation where brand = $brand";
const ofVehicle = "from gold.fipe_depreciation where vehicle_key = $vehicle";

export const fipeReport: NonNullable<Config["reports"]>[string] = {
  title: "FIPE vehicle prices",
  description: "What a vehicle has cost month by month, and which vehicles lose their value.",
  filters: {
    brand: {
      label: "Brand",
      options: { sql: "select distinct brand from gold.fipe_depreciation order by lower(brand)" },
    },
    model: { label: "Model", options: { sql: `select distinct model ${ofBrand} order by model` } },
    vehicle: {
      label: "Year and fuel",
      options: {
        sql: `select vehicle_key, coalesce(manufacturing_year::text, 'Zero KM') || ' ' || fuel_type
              from gold.fipe_dim_vehicle
              where brand = $brand and model = $model
              order by manufacturing_year desc nulls first, fuel_type`,
      },
    },
  },
  blocks: [
    { type: "figure", title: "Latest price", format: reais, sql: `select average_price ${ofVehicle}` },
    { type: "figure", title: "Change in a month", format: "percent", sql: `select month_change ${ofVehicle}` },
    { type: "figure", title: "Change in a year", format: "percent", sql: `select year_change ${ofVehicle}` },
    {
      type: "line",
      title: "Price over time",
      x: "month",
      y: "price",
      format: reais,
      width: "full",
      sql: "select month, average_price as price from gold.fipe_fact_price where vehicle_key = $vehicle order by month",
    },
    {
      type: "bar",
      title: "Depreciation by brand",
      description: "The median change in a year of used vehicles, for the 20 brands that have the most.",
      x: "brand",
      y: "change",
      format: "percent",
      horizontal: true,
      sql: `from (
              select brand, median(year_change) as change
              from gold.fipe_depreciation
              where age is not null and year_change is not null
              group by brand order by count(*) desc, brand limit 20
            ) order by change`,
    },
    {
      type: "bar",
      title: "Depreciation by age",
      description: "The median change in a year of used vehicles of all brands, by their age in years.",
      x: "age",
      y: "change",
      format: "percent",
      sql: `select age, median(year_change) as change
            from gold.fipe_depreciation
            where age is not null and year_change is not null
            group by age order by age`,
    },
  ],
};
