import { gold, t } from "medallion";
import { silverPrices } from "./silver-prices.js";

export const dimVehicle = gold("fipe_dim_vehicle", {
  description: "Each model, year and fuel that ever had a price, under its latest names.",
  group: "fipe",
  deps: { prices: silverPrices },
  columns: {
    vehicle_key: t.string().describe("The code, model year and fuel. Many a model had two fuels in one year."),
    fipe_code: t.string().describe("FIPE's code for the model."),
    brand: t.string().describe("The brand's name."),
    model: t.string().describe("The model's name."),
    manufacturing_year: t.int().nullable().describe("The model year. Null for a new vehicle."),
    zero_km: t.boolean().describe("Whether it is a new vehicle."),
    fuel_type: t.string().describe("Gasolina, Álcool, Diesel, Elétrico, Flex or Híbrido."),
  },
  checks: { one_row_a_vehicle: { unique: ["vehicle_key"] } },
  sql: `
    select vehicle_key, fipe_code, arg_max(brand, month) as brand, arg_max(model, month) as model,
           manufacturing_year, zero_km, fuel_type
    from prices
    group by all`,
});
