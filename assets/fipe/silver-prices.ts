import { silver, t } from "medallion";
import { bronzePrices } from "./bronze-prices.js";
import { eachMonth } from "./reference-months.js";
import { MONTH_NAMES } from "./site/protocol.js";

const squeezed = (column: string) => String.raw`trim(regexp_replace(${column}, '[\s\pZ]+', ' ', 'g'))`;
const quarantineUnless = (expect: string) => ({ expect, otherwise: "quarantine" }) as const;

export const silverPrices = silver("fipe_prices", {
  description: "Each vehicle's price in each month, typed. What cannot be read is quarantined.",
  group: "fipe",
  deps: { raw: bronzePrices },
  partitions: eachMonth,
  columns: {
    vehicle_key: t.string().nullable().describe("The code, model year and fuel, as 038003-2/1992/Gasolina."),
    reference_month: t.string().describe("Such as “agosto de 2024”."),
    reference_date: t.date().nullable().describe("The first day of the reference month."),
    reference_year: t.int().nullable().describe("The year of the reference month."),
    fipe_code: t.string().describe("FIPE's code for the model."),
    brand: t.string().describe("The brand's name."),
    model: t.string().describe("The model's name."),
    manufacturing_year: t.int().nullable().describe("The model year. Null for a new vehicle."),
    zero_km: t.boolean().describe("Whether the price is that of a new vehicle."),
    fuel_type: t.string().nullable().describe("Gasolina, Álcool, Diesel, Elétrico, Flex or Híbrido."),
    average_price: t.decimal(12, 2).nullable().describe("Brazilian reais."),
    year_shown: t.string().describe("The text from which the model year and fuel were read."),
    price_shown: t.string().describe("The text from which the price was read."),
    authentication: t.string().volatile().describe("The site's code for the query."),
    query_date: t.string().volatile().describe("When the site was asked, in words."),
  },
  checks: {
    known_month: quarantineUnless("strftime(reference_date, '%Y-%m') = $partition"),
    known_code: quarantineUnless("regexp_full_match(fipe_code, '[0-9]{6}-[0-9]')"),
    named: quarantineUnless("brand <> '' and model <> ''"),
    known_year: quarantineUnless("zero_km or manufacturing_year between 1900 and left($partition, 4)::int + 2"),
    known_fuel: quarantineUnless("fuel_type in ('Gasolina', 'Álcool', 'Diesel', 'Elétrico', 'Flex', 'Híbrido')"),
    known_price: quarantineUnless("average_price > 0"),
    one_price_a_vehicle: { unique: ["vehicle_key"] },
  },
  // Past this it is the site's format that changed, and not a few odd rows.
  maxQuarantined: 0.5,
  sql: String.raw`
    with tidy as (
      select ${squeezed("reference_month")} as reference_month, ${squeezed("fipe_code")} as fipe_code,
             ${squeezed("brand")} as brand, ${squeezed("model")} as model,
             ${squeezed("manufacturing_year")} as year_shown, ${squeezed("average_price")} as price_shown,
             authentication, query_date
      from raw
    ),
    split as (
      select *,
             regexp_extract(lower(reference_month), '^(\S+) de (\d{4})$', ['name', 'year']) as period,
             regexp_extract(year_shown, '(?i)^(zero km|32000|\d{4})(?: a)? (.+)$', ['year', 'fuel']) as kind,
             regexp_extract(price_shown, '^R\$ ?(\d{1,3}(?:\.\d{3}){0,2},\d\d)$', 1) as amount
      from tidy
    ),
    typed as (
      select * exclude (period, kind, amount),
             make_date(try_cast(period.year as int), list_position(['${MONTH_NAMES.join("', '")}'], period.name), 1)
               as reference_date,
             lower(kind.year) in ('zero km', '32000') as zero_km,
             try_cast(nullif(kind.year, '32000') as int) as manufacturing_year,
             nullif(kind.fuel, '') as fuel_type,
             try_cast(replace(replace(amount, '.', ''), ',', '.') as decimal(12, 2)) as average_price
      from split
    )
    select *, year(reference_date) as reference_year,
           fipe_code || '/' || if(zero_km, '0km', manufacturing_year::text) || '/' || fuel_type as vehicle_key
    from typed`,
});
