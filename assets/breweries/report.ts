import type { Report } from "medallion";

const chosen = `(
  from gold.brewery_counts
  where ($country is null or country = $country) and ($type is null or brewery_type = $type)
)`;

export const breweriesReport: Report = {
  title: "Breweries",
  description: "Where the breweries are, and what kinds there are.",
  filters: {
    country: {
      label: "Country",
      all: true,
      options: { sql: "select distinct country from gold.brewery_counts order by 1" },
    },
    type: {
      label: "Type",
      all: true,
      options: {
        sql: "select distinct brewery_type from gold.brewery_counts where $country is null or country = $country order by 1",
      },
    },
  },
  blocks: [
    { type: "figure", title: "Breweries", format: "integer", sql: `select sum(brewery_count) from ${chosen}` },
    {
      type: "figure",
      title: "Cities",
      format: "integer",
      sql: `select count(distinct (country, state, city)) from ${chosen}`,
    },
    {
      type: "figure",
      title: "Microbreweries",
      format: "percent",
      sql: `select sum(if(brewery_type = 'micro', brewery_count, 0)) / sum(brewery_count) from ${chosen}`,
    },
    {
      type: "figure",
      title: "Set aside by checks",
      format: "integer",
      sql: `
        select count(*), 'no contact, or a malformed postal code' from quarantine.silver_breweries
        where ($country is null or country = $country) and ($type is null or brewery_type = $type)`,
    },
    {
      type: "bar",
      title: "By type",
      x: "type",
      y: "breweries",
      horizontal: true,
      format: "integer",
      sql: `
        select coalesce(brewery_type, 'unknown') as type, sum(brewery_count) as breweries
        from ${chosen} group by 1 order by 2 desc, 1`,
    },
    {
      type: "bar",
      title: "The ten states with most",
      x: "state",
      y: "breweries",
      horizontal: true,
      format: "integer",
      sql: `
        select coalesce(state, 'unknown') as state, sum(brewery_count) as breweries
        from ${chosen} group by 1 order by 2 desc, 1 limit 10`,
    },
    {
      type: "table",
      title: "The cities with most",
      formats: { breweries: "integer" },
      sql: `
        select city, state, country, sum(brewery_count) as breweries
        from ${chosen} group by all order by breweries desc, city, state limit 15`,
    },
  ],
};
