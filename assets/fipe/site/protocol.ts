// What the site's page asks its server, and what the answers mean. Both routes go by it.

/** One option of a dropdown. */
export type Choice = { readonly code: string; readonly name: string };

/** The choices so far: a month, a brand, a model, and a year with its fuel. */
export type Path = readonly Choice[];
export type Vehicle = readonly [month: Choice, brand: Choice, model: Choice, year: Choice];

/** The result table. */
export type Price = Record<
  | "reference_month"
  | "fipe_code"
  | "brand"
  | "model"
  | "manufacturing_year"
  | "authentication"
  | "query_date"
  | "average_price",
  string
>;

/** A way to the site. Each method gives undefined if the site says that it has no such thing, and only then. */
export interface Site {
  /** What the next dropdown offers. */
  choices(path: Path): Promise<Choice[] | undefined>;
  price(vehicle: Vehicle): Promise<Price | undefined>;
}

export const MONTH_NAMES =
  "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro".split(" ");

/** By the length of the path. */
const ENDPOINTS = [
  "ConsultarTabelaDeReferencia",
  "ConsultarMarcas",
  "ConsultarModelos",
  "ConsultarAnoModelo",
  "ConsultarValorComTodosParametros",
];

const CARS = 1;
const NEW_VEHICLE = "32000";

export const squeeze = (text: string): string => text.replace(/\s+/g, " ").trim();

export const nameOf = (path: Path): string => path.map(({ name }) => squeeze(name)).join(", ") || "the months";

export const endpointAt = (depth: number): string => `/api/veiculos/${ENDPOINTS[depth]}`;

export function fieldsFor([month, brand, model, year]: Path) {
  const [anoModelo, codigoTipoCombustivel] = year?.code.split("-") ?? [];
  return {
    codigoTabelaReferencia: month?.code,
    codigoTipoVeiculo: month && CARS,
    codigoMarca: brand?.code,
    codigoModelo: model?.code,
    anoModelo,
    codigoTipoCombustivel,
    tipoConsulta: year && "tradicional",
  };
}

/** `agosto/2024 ` is `2024-08`. */
export function monthKey({ name }: Choice): string {
  const [, word = "", year] = /^(\S+)\/(\d{4})$/.exec(squeeze(name).toLowerCase()) ?? [];
  const number = MONTH_NAMES.indexOf(word) + 1;
  if (number === 0) throw new Error(`The site offers the month "${name}", which is not like "agosto/2024".`);
  return `${year}-${String(number).padStart(2, "0")}`;
}

type Reply = Record<string, unknown> | null;

/** Errors come with HTTP 200. */
const isNotFound = (reply: unknown): boolean => (reply as Reply)?.erro === "nadaencontrado";

function unexpected(path: Path, reply: unknown): never {
  throw new Error(`Asked for ${nameOf(path)}, the site answered ${JSON.stringify(reply).slice(0, 200)}`);
}

export function choicesIn(reply: unknown, path: Path): Choice[] | undefined {
  if (isNotFound(reply)) return undefined;
  const list = (reply as Reply)?.Modelos ?? reply;
  if (!Array.isArray(list)) unexpected(path, reply);
  return list.map((option: Reply) => {
    const [code, name] = [String(option?.Value ?? option?.Codigo), option?.Label ?? option?.Mes];
    return /^\d+(-\d+)?$/.test(code) && typeof name === "string" ? { code, name } : unexpected(path, option);
  });
}

/** The result table that the page draws from a reply. */
export function priceIn(reply: unknown, vehicle: Vehicle): Price | undefined {
  if (isNotFound(reply)) return undefined;
  function text(field: string): string {
    const value = (reply as Reply)?.[field];
    return typeof value === "string" || typeof value === "number" ? String(value) : unexpected(vehicle, reply);
  }
  return {
    reference_month: text("MesReferencia"),
    fipe_code: text("CodigoFipe"),
    brand: text("Marca"),
    model: text("Modelo"),
    manufacturing_year: `${text("AnoModelo").replace(NEW_VEHICLE, "Zero KM")} ${text("Combustivel")}`,
    authentication: text("Autenticacao"),
    query_date: text("DataConsulta"),
    average_price: text("Valor"),
  };
}

const plain = (text: string): string => squeeze(text).toLowerCase();
const plainYear = (text: string): string => plain(text).replace(/^zero km( a\b)?/, NEW_VEHICLE);

export function isPriceOf([month, brand, model, year]: Vehicle, price: Price): boolean {
  return (
    plain(price.reference_month) === plain(month.name).replace("/", " de ") &&
    plain(price.brand) === plain(brand.name) &&
    plain(price.model) === plain(model.name) &&
    // Some options leave the fuel out.
    `${plainYear(price.manufacturing_year)} `.startsWith(`${plainYear(year.name)} `)
  );
}
