// The endpoints behind the page. They answer errors with HTTP 200, as the site does.
import { randomBytes } from "node:crypto";
import type { Catalogue, Listing, Month } from "./catalogue.js";

export type Fields = Readonly<Record<string, string | undefined>>;

export const NOT_FOUND = { codigo: "0", erro: "nadaencontrado" };
export const INVALID = { codigo: "2", erro: "Parâmetros inválidos" };

const OF_MONTH = ["codigoTabelaReferencia", "codigoTipoVeiculo"];
const OF_YEAR = ["anoModelo", "codigoTipoCombustivel"];

export const REQUIRED_FIELDS: ReadonlyMap<string, readonly string[]> = new Map([
  ["ConsultarTabelaDeReferencia", []],
  ["ConsultarMarcas", OF_MONTH],
  ["ConsultarModelos", [...OF_MONTH, "codigoMarca"]],
  ["ConsultarAnoModelo", [...OF_MONTH, "codigoMarca", "codigoModelo"]],
  ["ConsultarModelosAtravesDoAno", [...OF_MONTH, "codigoMarca", ...OF_YEAR]],
  ["ConsultarValorComTodosParametros", [...OF_MONTH, "codigoMarca", "codigoModelo", ...OF_YEAR, "tipoConsulta"]],
]);

const QUERY_DATE = new Intl.DateTimeFormat("pt-BR", {
  dateStyle: "full",
  timeStyle: "short",
  timeZone: "America/Sao_Paulo",
});

function options<Value>(listings: readonly Listing[], option: (listing: Listing) => [Value, string]) {
  return [...new Map(listings.map(option))]
    .map(([Value, Label]) => ({ Label, Value }))
    .sort((a, b) => (a.Label.toLowerCase() < b.Label.toLowerCase() ? -1 : 1));
}

const yearsOf = (listings: readonly Listing[]) =>
  options(listings, ({ yearCode, year }) => [yearCode, year]).sort(
    (a, b) => Number.parseInt(b.Value, 10) - Number.parseInt(a.Value, 10),
  );

function priceOf(listing: Listing, month: Month): object {
  const fuel = listing.year.replace(/^\d+ /, "");
  return {
    Valor: listing.price,
    Marca: listing.brand,
    Modelo: listing.model,
    AnoModelo: Number.parseInt(listing.yearCode, 10),
    Combustivel: fuel,
    CodigoFipe: listing.fipeCode,
    MesReferencia: month.name,
    Autenticacao: listing.authentication ?? randomBytes(5).toString("hex"),
    TipoVeiculo: 1,
    SiglaCombustivel: fuel[0],
    DataConsulta: listing.queryDate ?? QUERY_DATE.format().replace(" às ", " "),
  };
}

/** A month's listings under "", under each brand's code, and under each `brand/model`. */
function indexed(listings: readonly Listing[]): Map<string, Listing[]> {
  const index = new Map<string, Listing[]>();
  for (const listing of listings) {
    for (const key of ["", `${listing.brandCode}`, `${listing.brandCode}/${listing.modelCode}`]) {
      if (!index.has(key)) index.set(key, []);
      index.get(key)?.push(listing);
    }
  }
  return index;
}

export function endpoints(catalogue: Catalogue): (name: string, fields: Fields) => Promise<unknown> {
  // A real month is large, and a scrape stays in one.
  let kept: { code: number; index: Promise<Map<string, Listing[]>> } | undefined;

  return async (name, fields) => {
    const required = REQUIRED_FIELDS.get(name) ?? [];
    if (required.some((field) => !fields[field])) return INVALID;
    const months = catalogue.months();
    if (name === "ConsultarTabelaDeReferencia") {
      const newestFirst = months.toSorted((a, b) => b.code - a.code);
      return newestFirst.map((month) => ({ Codigo: month.code, Mes: month.name.replace(" de ", "/") }));
    }

    const month = months.find(({ code }) => String(code) === fields.codigoTabelaReferencia);
    if (!month || fields.codigoTipoVeiculo !== "1") return NOT_FOUND;
    if (kept?.code !== month.code)
      kept = { code: month.code, index: Promise.resolve(catalogue.listings(month)).then(indexed) };
    const key = ["codigoMarca", "codigoModelo"].flatMap((field) => (required.includes(field) ? fields[field] : []));
    const listings = (await kept.index).get(key.join("/"));
    if (!listings) return NOT_FOUND;

    const isOfYear = ({ yearCode }: Listing) => yearCode === `${fields.anoModelo}-${fields.codigoTipoCombustivel}`;
    switch (name) {
      case "ConsultarMarcas":
        return options(listings, ({ brandCode, brand }) => [String(brandCode), brand]);
      case "ConsultarModelos":
        return { Modelos: options(listings, ({ modelCode, model }) => [modelCode, model]), Anos: yearsOf(listings) };
      case "ConsultarAnoModelo":
        return yearsOf(listings);
      case "ConsultarModelosAtravesDoAno":
        return options(listings.filter(isOfYear), ({ modelCode, model }) => [String(modelCode), model]);
      default: {
        const listing = listings.find(isOfYear);
        return listing?.price ? priceOf(listing, month) : NOT_FOUND;
      }
    }
  };
}
