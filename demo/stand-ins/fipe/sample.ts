// Invented brands and prices. It is small because a browser has to click through all of it at the first start.
import { Random } from "../random.js";
import { type Catalogue, type Listing, monthOfCode } from "./catalogue.js";

/** August 2023, and twelve months after it. */
const FIRST_MONTH = 300;
const MONTHS = 13;

const FUELS = ["Gasolina", "Álcool", "Diesel", "Elétrico", "Flex", "Híbrido"];
const NEW_VEHICLE = 32000;

/** Each brand with the share of its value that a young vehicle loses in a year; each model with its price when new. */
const BRANDS: readonly [name: string, loss: number, models: [name: string, price: number, years: string[]][]][] = [
  [
    "Araçá",
    0.08,
    [
      ["Brisa 1.0 Flex 5p", 78_000, ["32000-5", "2022-5", "2019-5", "2015-5"]],
      ["Besouro 1600 ", 61_000, ["1994-1", "1994-2"]],
    ],
  ],
  ["Boitatá Motors", 0.17, [["Faísca EV  (Elétrico)", 189_000, ["32000-4", "2023-4", "2021-4"]]]],
  ["Guará", 0.05, [["Sertão CD 2.8 4x4 Diesel Aut.", 265_000, ["2023-3", "2018-3", "2012-3"]]]],
  [
    "TUIUIÚ",
    0.12,
    [
      [" Voo 1.8 16V Aut. (Híbrido)", 172_000, ["2022-6", "2020-6"]],
      ["Ninho D'Água 1.4", 94_000, ["32000-5"]],
    ],
  ],
];

const REAIS = new Intl.NumberFormat("pt-BR", { minimumFractionDigits: 2 });

/** The slips of some months, by model code, year code and months since the first. Undefined leaves the vehicle out. */
function withDirt(listing: Listing, elapsed: number): Listing | undefined {
  const vehicle = `${listing.modelCode} ${listing.yearCode}`;
  if (vehicle === "402 32000-5" && elapsed < 7) return undefined;
  if (vehicle === "301 2012-3" && elapsed % 6 === 5) return { ...listing, price: null };
  if (vehicle === "101 2015-5" && elapsed % 7 === 3) return { ...listing, price: "R$ 0,00" };
  return listing;
}

function listingsOf(elapsed: number): Listing[] {
  const random = new Random(`fipe ${elapsed}`);
  return BRANDS.flatMap(([brand, loss, models], brandIndex) =>
    models.flatMap(([model, priceNew, yearCodes], modelIndex) =>
      yearCodes.flatMap((yearCode) => {
        const [year = 0, fuel = 0] = yearCode.split("-").map(Number);
        const age = 2023.6 + elapsed / 12 - year;
        // Old vehicles lose less and less, while new ones get dearer.
        const kept = year === NEW_VEHICLE ? 1.003 ** elapsed : (1 - loss) ** (14 * (1 - Math.exp(-age / 10)));
        const modelCode = (brandIndex + 1) * 100 + modelIndex + 1;
        const listing = {
          brandCode: brandIndex + 1,
          brand,
          modelCode,
          model,
          yearCode,
          year: `${year} ${FUELS[fuel - 1]}`,
          fipeCode: `990${modelCode}-${modelCode % 7}`,
          price: `R$ ${REAIS.format(Math.round(priceNew * kept * (0.996 + random.fraction() * 0.008)))}`,
        };
        return withDirt(listing, elapsed) ?? [];
      }),
    ),
  );
}

/** Each advance is one more month. */
export function sampleCatalogue(advances: () => number): Catalogue {
  return {
    months: () => Array.from({ length: MONTHS + advances() }, (_, elapsed) => monthOfCode(FIRST_MONTH + elapsed)),
    listings: ({ code }) => listingsOf(code - FIRST_MONTH),
  };
}
